/* Opens and closes a connection: all that libvkfs does with files. */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "libvkfs/transport/connection.h"
#include "libvkfs/transport/host.h"
#include "wire/commands.gen.h"

#define RECORDER_MILLISECONDS 10000

static pthread_mutex_t connections_lock = PTHREAD_MUTEX_INITIALIZER;
static struct list connections = LIST_EMPTY(connections);

static void close_all(int *const fds[3])
{
	for (size_t i = 0; i < 3; i++) {
		if (*fds[i] >= 0)
			close(*fds[i]);
		*fds[i] = -1;
	}
}

/* The clone file goes last, as closing it waits for the worker to let go of the mount. */
static void close_files(struct connection *connection)
{
	close_all((int *[]){ &connection->socket, &connection->directory, &connection->clone });
}

static void before_fork(void)
{
	pthread_mutex_lock(&connections_lock);
}

static void after_fork(void)
{
	pthread_mutex_unlock(&connections_lock);
}

/* A child must not keep its parent's contexts alive, nor crash if its exit handlers call Vulkan. */
static void in_child(void)
{
	LIST_EACH (struct connection, connection, &connections, in_process) {
		ring_cover(connection->ring);
		connection->lost = true;
		pthread_mutex_init(&connection->lock, NULL);
		close_files(connection);
	}
	after_fork();
}

__attribute__((constructor)) static void watch_forks(void)
{
	pthread_atfork(before_fork, after_fork, in_child);
}

static bool open_context(struct connection *connection, const char *gpu)
{
	char path[PATH_MAX], name[32] = "";

	snprintf(path, sizeof(path), "%s/clone", gpu);
	connection->clone = open(path, O_RDWR | O_CLOEXEC);
	if (connection->clone < 0 || read(connection->clone, name, sizeof(name) - 1) < 0)
		return false;
	snprintf(path, sizeof(path), "%s/ctx/%.*s", gpu, (int)strcspn(name, "\n"), name);
	connection->directory = open(path, O_PATH | O_DIRECTORY | O_CLOEXEC);
	return connection->directory >= 0;
}

static bool attach(struct connection *connection)
{
	const char *message = connection->strict ? "attach strict\n" : "attach\n";
	struct sockaddr_un address;

	if (write(connection->clone, message, strlen(message)) < 0 ||
	    !(connection->ring = ring_map(connection->directory)))
		return false;
	if (connection->ring->magic != RING_MAGIC || connection->ring->version != RING_VERSION) {
		fprintf(stderr,
			"libvkfs: the daemon has ring version %u, and this library %u; update the older\n",
			connection->ring->version, RING_VERSION);
		errno = EPROTO;
		return false;
	}
	ring_socket_address(connection->directory, &address);
	connection->socket = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
	return connection->socket >= 0 &&
	       connect(connection->socket, (struct sockaddr *)&address, sizeof(address)) == 0;
}

/*
 * gpurun -t listens in this folder. It and the worker get one memfd, and the lock on that tells
 * gpurun when the worker has gone, however that came about.
 */
static void start_recording(struct connection *connection, const char *folder)
{
	int directory = open(folder, O_PATH | O_DIRECTORY | O_CLOEXEC);
	int recorder = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	int memfd = memfd_create("gpufs-trace", MFD_CLOEXEC);
	struct sockaddr_un address;

	ring_socket_address(directory, &address);
	if (directory >= 0 &&
	    connect(recorder, (struct sockaddr *)&address, sizeof(address)) == 0 &&
	    flock(memfd, LOCK_EX) == 0 &&
	    poll(&(struct pollfd){ recorder, POLLOUT }, 1, RECORDER_MILLISECONDS) >= 0 &&
	    ring_send_fd(recorder, 0, memfd) && ring_send_fd(connection->socket, 0, memfd)) {
		wire_put_RecordGPUFS(connection_begin(connection), 0,
				     (VkPhysicalDevice) &
					     (struct wire_handle){ .id = RING_PHYSICAL_ID });
		connection_end(connection, true);
	} else {
		fprintf(stderr, "libvkfs: this device is not recorded: %s: %m\n", folder);
	}
	close_all((int *[]){ &directory, &recorder, &memfd });
}

/* The program's timers and such would make the calls fail. It can still be told to end. */
static void block_signals(sigset_t *old)
{
	static const int let_through[] = { SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGSEGV, SIGBUS };
	sigset_t blocked;

	sigfillset(&blocked);
	for (size_t i = 0; i < COUNT_OF(let_through); i++)
		sigdelset(&blocked, let_through[i]);
	pthread_sigmask(SIG_BLOCK, &blocked, old);
}

struct connection *connection_open(const char *gpu)
{
	struct connection *connection = malloc(sizeof(*connection));
	sigset_t signals;

	if (!connection)
		return NULL;
	*connection = (struct connection){ .lock = PTHREAD_MUTEX_INITIALIZER,
					   .encoder.refill = connection_refill,
					   .ids = RING_PHYSICAL_ID + 1,
					   .strict = host_flag("VKFS_STRICT"),
					   .socket_lock = PTHREAD_MUTEX_INITIALIZER,
					   .clone = -1,
					   .directory = -1,
					   .socket = -1 };
	memset(connection->received, -1, sizeof(connection->received));
	list_init(&connection->in_process);
	block_signals(&signals);
	int error = open_context(connection, gpu) && attach(connection) ? 0 : errno;
	const char *recorder = secure_getenv("VKFS_TRACE");

	if (!error && recorder && *recorder)
		start_recording(connection, recorder);
	/* The worker has ended already. */
	if ((error == EIO || error == ECONNREFUSED) && connection->directory >= 0)
		connection_lose(connection);
	pthread_sigmask(SIG_SETMASK, &signals, NULL);
	if (error) {
		connection_close(connection);
		errno = error;
		return NULL;
	}
	pthread_mutex_lock(&connections_lock);
	list_append(&connections, &connection->in_process);
	pthread_mutex_unlock(&connections_lock);
	return connection;
}

void connection_close(struct connection *connection)
{
	for (struct connection *older; connection; connection = older) {
		older = connection->older;
		pthread_mutex_lock(&connections_lock);
		list_remove(&connection->in_process);
		pthread_mutex_unlock(&connections_lock);
		if (connection->ring)
			ring_unmap(connection->ring);
		close_files(connection);
		free(connection);
	}
}
