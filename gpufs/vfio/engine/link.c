/* Makes requests of the server, and maps the blobs that it grants. */
#include "gpufs/vfio/engine/link.h"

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
	*mapping = (struct mapping){ bytes, size, fd, grant };
	return true;
}

void vfio_link_unmap(struct mapping *mapping)
{
	if (!mapping->bytes)
		return;
	munmap(mapping->bytes, mapping->size);
	close(mapping->fd);
	*mapping = (struct mapping){ 0 };
}

bool vfio_link_init(struct link *link, int socket, struct fault *fault)
{
	int fd;

	*link = (struct link){ .socket = socket, .asking = PTHREAD_MUTEX_INITIALIZER };
	if (!vfio_receive_answer(socket, &link->welcome, sizeof(link->welcome), &fd))
		return refuse(fault, EPIPE, "the daemon does not serve the device");
	if (link->welcome.fault.code) {
		*fault = link->welcome.fault;
		return false;
	}
	return map_grant(link->welcome.rings, fd, VENUS_RINGS * sizeof(struct venus_ring),
			 &link->rings) ||
	       refuse(fault, ENOMEM, "cannot map the Venus rings");
}

void vfio_link_finish(struct link *link)
{
	vfio_link_unmap(&link->rings);
	close(link->socket);
}

bool vfio_link_lose(struct link *link)
{
	link->lost = true;
	/* The server frees the context, and a thread that waits for an answer wakes. */
	shutdown(link->socket, SHUT_RDWR);
	return false;
}

bool vfio_link_tell(struct link *link, struct request request)
{
	ssize_t sent;

	do
		sent = send(link->socket, &request, sizeof(request), MSG_NOSIGNAL);
	while (sent < 0 && errno == EINTR);
	return sent == sizeof(request) || vfio_link_lose(link);
}

static bool ask(struct link *link, struct request request, struct grant *grant, int *fd)
{
	pthread_mutex_lock(&link->asking);
	bool answered = vfio_link_tell(link, request) &&
			vfio_receive_answer(link->socket, grant, sizeof(*grant), fd);

	pthread_mutex_unlock(&link->asking);
	return answered || vfio_link_lose(link);
}

bool vfio_link_map(struct link *link, struct request request, struct mapping *mapping)
{
	struct grant grant;
	int fd;

	if (!ask(link, request, &grant, &fd) || !grant.resource)
		return false;
	if (map_grant(grant, fd, request.size, mapping))
		return true;
	if (grant.memory)
		vfio_link_tell(link, (struct request){ REQUEST_FREE, .resource = grant.resource });
	return false;
}

bool vfio_link_mirror(struct link *link, const struct mapping *mapping, uint64_t offset,
		      uint64_t size, enum mirror_way way)
{
	struct request request = {
		REQUEST_MIRROR, .resource = mapping->grant.resource, .way = way, .offset = offset,
		.size = size,
	};
	struct grant grant;
	int fd;

	return !link->welcome.copied || ask(link, request, &grant, &fd);
}
