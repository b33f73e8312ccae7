/* Makes requests of the server, and maps the blobs that it grants. */
#include "gpufs/vfio/engine/connection.h"

#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#include "gpufs/vfio/venus/ring.h"

/* Takes over `fd`. */
static bool map_grant(struct grant grant, int fd, uint64_t size, struct mapping *mapping)
{
	if (fd < 0)
		return false;
	void *bytes = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, (off_t)grant.offset);

	if (bytes == MAP_FAILED) {
		close(fd);
		return false;
	}
	*mapping = (struct mapping){ .bytes = bytes, .size = size, .fd = fd, .grant = grant };
	return true;
}

void vfio_connection_unmap(struct mapping *mapping)
{
	if (!mapping->bytes)
		return;
	munmap(mapping->bytes, mapping->size);
	close(mapping->fd);
	*mapping = (struct mapping){ 0 };
}

bool vfio_connection_init(struct connection *connection, int socket, struct fault *fault)
{
	int fd;

	*connection = (struct connection){ .socket = socket, .asking = PTHREAD_MUTEX_INITIALIZER };
	if (!vfio_receive_answer(socket, &connection->welcome, sizeof(connection->welcome), &fd))
		return refuse(fault, EPIPE, "the daemon does not serve the device");
	if (connection->welcome.fault.code) {
		*fault = connection->welcome.fault;
		return false;
	}
	return map_grant(connection->welcome.rings, fd, VENUS_RINGS * sizeof(struct venus_ring),
			 &connection->rings) ||
	       refuse(fault, ENOMEM, "cannot map the Venus rings");
}

void vfio_connection_finish(struct connection *connection)
{
	vfio_connection_unmap(&connection->rings);
	close(connection->socket);
}

bool vfio_connection_lose(struct connection *connection)
{
	connection->lost = true;
	/* The server frees the context, and a thread that waits for an answer wakes. */
	shutdown(connection->socket, SHUT_RDWR);
	return false;
}

bool vfio_connection_tell(struct connection *connection, struct request request)
{
	ssize_t sent;

	do
		sent = send(connection->socket, &request, sizeof(request), MSG_NOSIGNAL);
	while (sent < 0 && errno == EINTR);
	return sent == sizeof(request) || vfio_connection_lose(connection);
}

static bool ask(struct connection *connection, struct request request, struct grant *grant, int *fd)
{
	pthread_mutex_lock(&connection->asking);
	bool answered = vfio_connection_tell(connection, request) &&
			vfio_receive_answer(connection->socket, grant, sizeof(*grant), fd);

	pthread_mutex_unlock(&connection->asking);
	return answered || vfio_connection_lose(connection);
}

bool vfio_connection_map(struct connection *connection, struct request request,
			 struct mapping *mapping)
{
	struct grant grant;
	int fd;

	if (!ask(connection, request, &grant, &fd) || !grant.resource)
		return false;
	if (map_grant(grant, fd, request.size, mapping))
		return true;
	if (grant.memory)
		vfio_connection_tell(connection, (struct request){ .kind = REQUEST_FREE,
								   .resource = grant.resource });
	return false;
}

bool vfio_connection_mirror(struct connection *connection, const struct mapping *mapping,
			    uint64_t offset, uint64_t size, enum mirror_way way)
{
	struct request request = {
		.kind = REQUEST_MIRROR,
		.resource = mapping->grant.resource,
		.way = way,
		.offset = offset,
		.size = size,
	};
	struct grant grant;
	int fd;

	return !connection->welcome.copied || ask(connection, request, &grant, &fd);
}
