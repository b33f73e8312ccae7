/* Brings a GPU up, and keeps a thread for each of its connections. */
#include "gpufs/vfio/server.h"

#include <signal.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "gpufs/vfio/server/connection.h"

#define STACK_BYTES (256 << 10)

struct vfio_server {
	struct vfio_device pci;
	struct venus_device device;
	pthread_mutex_t lock; /* never held while anything waits */
	pthread_cond_t ended;
	struct list connections; /* under `lock` */
};

static bool start_venus(struct vfio_server *server, struct fault *fault)
{
	struct venus_device *device = &server->device;

	if (!aperture_init(&device->aperture, &server->pci, fault) ||
	    !vgpu_init(&device->gpu, &server->pci, fault))
		return false;
	if (vgpu_read_capset(&device->gpu, VENUS_CAPSET, &device->capset, sizeof(device->capset),
			     fault) &&
	    venus_check_capset(&device->capset, fault))
		return true;
	vgpu_finish(&device->gpu);
	return false;
}

struct vfio_server *vfio_server_open(const struct pci_gpu *gpu, struct fault *fault)
{
	struct vfio_server *server = calloc(1, sizeof(*server));

	if (!server) {
		fault_set(fault, ENOMEM, "out of memory");
		return NULL;
	}
	if (!vfio_is_ready(gpu, fault) || !vfio_device_init(&server->pci, gpu, fault))
		goto free_server;
	if (!start_venus(server, fault)) {
		if (fault->code == ENOENT)
			vfio_refuse_plain(gpu, fault);
		else
			fault_prefix(fault, "%s", gpu->address);
		goto close_device;
	}
	pthread_mutex_init(&server->lock, NULL);
	pthread_cond_init(&server->ended, NULL);
	list_init(&server->connections);
	return server;

close_device:
	vfio_device_finish(&server->pci);
free_server:
	free(server);
	return NULL;
}

void vfio_server_close(struct vfio_server *server)
{
	pthread_mutex_lock(&server->lock);
	LIST_EACH (struct connection, connection, &server->connections, link) {
		connection->closing = true;
		shutdown(connection->socket, SHUT_RDWR);
	}
	while (!list_is_empty(&server->connections))
		pthread_cond_wait(&server->ended, &server->lock);
	pthread_mutex_unlock(&server->lock);
	vgpu_finish(&server->device.gpu);
	aperture_finish(&server->device.aperture);
	vfio_device_finish(&server->pci);
	free(server);
}

static void forget(struct connection *connection)
{
	struct vfio_server *server = connection->server;

	pthread_mutex_lock(&server->lock);
	list_remove(&connection->link);
	pthread_cond_signal(&server->ended);
	pthread_mutex_unlock(&server->lock);
	close(connection->socket);
	free(connection);
}

static void *run(void *connection)
{
	pthread_setname_np(pthread_self(), "gpufs-vfio");
	connection_serve(connection);
	forget(connection);
	return NULL;
}

static int start_thread(struct connection *connection)
{
	pthread_attr_t attributes;
	pthread_t thread;
	sigset_t all;

	sigfillset(&all);
	pthread_attr_init(&attributes);
	pthread_attr_setsigmask_np(&attributes, &all);
	pthread_attr_setstacksize(&attributes, STACK_BYTES);
	pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
	int error = pthread_create(&thread, &attributes, run, connection);

	pthread_attr_destroy(&attributes);
	return error;
}

int vfio_server_connect(struct vfio_server *server, bool owner, struct fault *fault)
{
	struct connection *connection = malloc(sizeof(*connection));
	int sockets[2];

	if (!connection || socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, sockets) < 0) {
		fault_set(fault, errno, "cannot connect to %s: %m", server->pci.address);
		free(connection);
		return -1;
	}
	*connection = (struct connection){
		.server = server,
		.device = &server->device,
		.socket = sockets[0],
		.owner = owner,
	};
	pthread_mutex_lock(&server->lock);
	list_append(&server->connections, &connection->link);
	pthread_mutex_unlock(&server->lock);
	int error = start_thread(connection);

	if (!error)
		return sockets[1];
	forget(connection);
	close(sockets[1]);
	fault_set(fault, error, "cannot start a thread for %s: %s", server->pci.address,
		  strerror(error));
	return -1;
}
