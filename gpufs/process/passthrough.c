/*
 * libfuse has passthrough only from 3.17. So the two replies that ask for it, to INIT and to OPEN,
 * are amended here on their way to the kernel.
 */
#include "gpufs/process/passthrough.h"

#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/uio.h>
#include <unistd.h>

#include "gpufs/process/log.h"
#include "gpufs/process/options.h"

/* Version 7.40 of the protocol, which the system's <linux/fuse.h> may not have. */
struct init_reply {
	uint32_t major, minor, max_readahead, flags;
	uint32_t others[4];
	uint32_t flags2, max_stack_depth;
};

struct open_reply {
	uint64_t handle;
	uint32_t flags;
	int32_t backing_id;
};

struct backing_map {
	int32_t fd;
	uint32_t flags;
	uint64_t padding;
};

#define INIT_HAS_FLAGS2 (1u << 30)
#define INIT2_PASSTHROUGH (1u << 5)
#define OPEN_PASSTHROUGH (1u << 7)
#define BACKING_OPEN _IOW(229, 1, struct backing_map)
#define BACKING_CLOSE _IOW(229, 2, uint32_t)

static int device = -1;
static bool is_initialized, is_on;
static int opening_id; /* while passthrough_reply_open runs */

/* Only adding a file tells whether the kernel has agreed, and whether we have the right. */
static void try_backing_file(void)
{
	int fd = memfd_create("gpufs-trial", MFD_CLOEXEC);
	int id = fd < 0 ? -1 : passthrough_add(fd);

	is_on = id > 0;
	if (is_on)
		passthrough_remove(id);
	else
		log_event(LOG_INFO,
			  "no FUSE passthrough: %m; it takes Linux 6.9 and CAP_SYS_ADMIN");
	if (fd >= 0)
		close(fd);
}

static ssize_t write_init_reply(int fd, struct iovec *parts, int count)
{
	if (count == 2 && parts[1].iov_len >= sizeof(struct init_reply)) {
		struct init_reply *reply = parts[1].iov_base;

		reply->flags |= INIT_HAS_FLAGS2;
		reply->flags2 |= INIT2_PASSTHROUGH;
		reply->max_stack_depth = 1;
	}
	ssize_t written = writev(fd, parts, count);

	is_initialized = true;
	if (written > 0)
		try_backing_file();
	return written;
}

static ssize_t write_reply(int fd, struct iovec *parts, int count, void *unused)
{
	if (!is_initialized)
		return write_init_reply(fd, parts, count);
	if (opening_id) {
		struct open_reply *reply = parts[1].iov_base;

		reply->flags |= OPEN_PASSTHROUGH;
		reply->backing_id = opening_id;
	}
	return writev(fd, parts, count);
}

static ssize_t read_request(int fd, void *bytes, size_t size, void *unused)
{
	return read(fd, bytes, size);
}

bool passthrough_start(struct fuse_session *session, struct fault *fault)
{
	static const struct fuse_custom_io io = { .writev = write_reply, .read = read_request };

	if (options.passthrough && strcmp(options.passthrough, "no") == 0)
		return true;
	device = fuse_session_fd(session);
	return fuse_session_custom_io(session, &io, device) == 0 ||
	       refuse(fault, ENOMEM, "out of memory");
}

bool passthrough_is_on(void)
{
	return is_on;
}

int passthrough_add(int fd)
{
	return ioctl(device, BACKING_OPEN, &(struct backing_map){ .fd = fd });
}

void passthrough_remove(int id)
{
	if (device >= 0)
		ioctl(device, BACKING_CLOSE, &id);
}

int passthrough_reply_open(fuse_req_t req, const struct fuse_file_info *info, int id)
{
	opening_id = id;
	int error = fuse_reply_open(req, info);

	opening_id = 0;
	return error;
}

void passthrough_stop(void)
{
	device = -1;
}
