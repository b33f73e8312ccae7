/* Maps a ring file, and passes descriptors on the socket beside it. */
#include "wire/ring.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#define MAPPED_BYTES (RING_FILE_BYTES + RING_OVERHANG)

/*
 * When a mapping of a FUSE file is removed or replaced, the kernel writes the file back while it
 * holds the process's mmap lock. `ps` needs that lock, and so would wait for a stopped daemon.
 * msync waits without it, and leaves nothing to write.
 */
static void write_back(void *base)
{
	msync(base, RING_FILE_BYTES, MS_SYNC);
}

/* The addresses are reserved first, so that no mapping of the file replaces another. */
static void *map_twice(int fd)
{
	const int access = PROT_READ | PROT_WRITE, flags = MAP_SHARED | MAP_POPULATE | MAP_FIXED;
	uint8_t *base = mmap(NULL, MAPPED_BYTES, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	if (base == MAP_FAILED)
		return NULL;
	if (mmap(base, RING_FILE_BYTES, access, flags, fd, 0) == MAP_FAILED ||
	    mmap(base + RING_FILE_BYTES, RING_OVERHANG, access, flags, fd, RING_DATA_AT) ==
		    MAP_FAILED) {
		munmap(base, MAPPED_BYTES);
		return NULL;
	}
	/* Once the daemon is dead, a page that was evicted is a SIGBUS. A low limit is no error. */
	mlock(base, MAPPED_BYTES);
	/* A child that kept the mapping would keep the mount busy. */
	madvise(base, MAPPED_BYTES, MADV_DONTFORK);
	return base;
}

struct ring_header *ring_map(int directory)
{
	int fd = openat(directory, "ring", O_RDWR | O_CLOEXEC);
	struct stat status;
	void *base = NULL;

	if (fd < 0)
		return NULL;
	if (fstat(fd, &status) == 0 && status.st_size == RING_FILE_BYTES)
		base = map_twice(fd);
	else
		errno = EPROTO;
	int error = errno;

	close(fd);
	errno = error;
	return base;
}

void ring_unmap(struct ring_header *ring)
{
	write_back(ring);
	munmap(ring, MAPPED_BYTES);
}

/*
 * A socket's path holds 107 bytes, and a mount's may be longer. /proc/self has no descriptors
 * once the main thread has exited.
 */
void ring_socket_address(int directory, struct sockaddr_un *address)
{
	*address = (struct sockaddr_un){ .sun_family = AF_UNIX };
	snprintf(address->sun_path, sizeof(address->sun_path), "/proc/thread-self/fd/%d/socket",
		 directory);
}

struct fd_message {
	struct msghdr message;
	struct iovec data;
	_Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(int))];
};

static void fd_message_init(struct fd_message *fd_message, uint32_t *tag)
{
	*fd_message = (struct fd_message){
		.message = { .msg_iov = &fd_message->data,
			     .msg_iovlen = 1,
			     .msg_control = fd_message->control,
			     .msg_controllen = CMSG_LEN(sizeof(int)) },
		.data = { tag, sizeof(*tag) },
	};
}

bool ring_send_fd(int socket, uint32_t tag, int fd)
{
	struct fd_message fd_message;

	fd_message_init(&fd_message, &tag);
	struct cmsghdr *rights = (struct cmsghdr *)fd_message.control;

	rights->cmsg_level = SOL_SOCKET;
	rights->cmsg_type = SCM_RIGHTS;
	rights->cmsg_len = CMSG_LEN(sizeof(fd));
	memcpy(CMSG_DATA(rights), &fd, sizeof(fd));
	return sendmsg(socket, &fd_message.message, MSG_NOSIGNAL | MSG_DONTWAIT) == sizeof(tag);
}

int ring_receive_fd(int socket, uint32_t *tag)
{
	struct fd_message fd_message;
	int fd = -1;

	fd_message_init(&fd_message, tag);
	if (recvmsg(socket, &fd_message.message, MSG_DONTWAIT | MSG_CMSG_CLOEXEC) <= 0)
		return -1;
	const struct cmsghdr *rights = CMSG_FIRSTHDR(&fd_message.message);

	if (rights && rights->cmsg_type == SCM_RIGHTS && rights->cmsg_len == CMSG_LEN(sizeof(fd)))
		memcpy(&fd, CMSG_DATA(rights), sizeof(fd));
	return fd;
}

int ring_take_fd(int socket, uint32_t tag)
{
	uint32_t found;
	int fd;

	while ((fd = ring_receive_fd(socket, &found)) >= 0 && found != tag)
		close(fd);
	return fd;
}

void ring_cover(struct ring_header *ring)
{
	write_back(ring);
	if (mmap(ring, MAPPED_BYTES, PROT_READ | PROT_WRITE,
		 MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) != MAP_FAILED)
		ring->lost = true;
}
