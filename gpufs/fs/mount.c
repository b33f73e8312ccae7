/* Mounts the tree, and passes the kernel's requests to the operations. */
#include "gpufs/fs/mount.h"

#include <stdlib.h>
#include <unistd.h>

#include "gpufs/fs/dir_lock.h"
#include "gpufs/fs/line_stream.h"
#include "gpufs/fs/ops.h"
#include "gpufs/process/log.h"
#include "gpufs/process/mount_point.h"
#include "gpufs/process/options.h"
#include "gpufs/process/passthrough.h"
#include "gpufs/users/fair_queue.h"

struct timespec mount_time;

static struct fuse_session *session;
static struct fuse_buf request;
static struct watch kernel;

static void op_init(void *data, struct fuse_conn_info *connection)
{
	/* A changed time must not drop the ring's pages, and an open does its own truncation. */
	connection->want &= ~(FUSE_CAP_AUTO_INVAL_DATA | FUSE_CAP_SPLICE_READ);
	connection->want |=
		connection->capable & (FUSE_CAP_ATOMIC_O_TRUNC | FUSE_CAP_PARALLEL_DIROPS);
	connection->max_write = BULK_BYTES;
	/* Past this many releases at once, the kernel would let later requests overtake them. */
	connection->max_background = UINT16_MAX;
}

static const struct fuse_lowlevel_ops operations = {
	.init = op_init,
	.lookup = op_lookup,
	.getattr = op_getattr,
	.setattr = op_setattr,
	.mkdir = op_mkdir,
	.mknod = op_mknod,
	.unlink = op_remove,
	.rmdir = op_remove,
	.rename = op_rename,
	.open = op_open,
	.create = op_create,
	.read = op_read,
	.write = op_write,
	.poll = op_poll,
	.flush = op_flush,
	.release = op_release,
	.opendir = op_opendir,
	.readdir = op_readdir,
	.releasedir = op_release,
};

static struct fault libfuse_error;

static void keep_error(enum fuse_log_level level, const char *format, va_list args)
{
	char text[FAULT_TEXT_MAX];

	vsnprintf(text, sizeof(text), format, args);
	fault_set(&libfuse_error, EIO, ": %.*s", (int)strcspn(text, "\n"), text);
}

/* All waiting requests are read first, so that the fair queue can choose among them. */
static void kernel_ready(struct watch *watch, uint32_t events)
{
	int size;

	while ((size = fuse_session_receive_buf(session, &request)) > 0) {
		if (!options.allow_other || !fair_queue_defer(session, &request)) {
			fuse_session_process_buf(session, &request);
			return;
		}
	}
	if (size != -EAGAIN && size != -EINTR)
		fuse_session_exit(session);
}

bool mount_start(struct fault *fault)
{
	char *argv[] = { "gpufs", "-ofsname=gpufs,subtype=gpufs,default_permissions",
			 "-oallow_other" };
	struct fuse_args args = FUSE_ARGS_INIT(options.allow_other ? 3 : 2, argv);

	context_hooks = (struct context_hooks){ .lines = line_streams_take,
						.lost = line_streams_tell_lost,
						.disconnected = line_streams_end,
						.lock_held = dir_lock_watch };
	clock_gettime(CLOCK_REALTIME, &mount_time);
	fuse_set_log_func(keep_error);
	session = fuse_session_new(&args, &operations, sizeof(operations), NULL);
	fuse_opt_free_args(&args);
	if (!session || fuse_session_mount(session, mount_path) != 0)
		return refuse(fault, EIO,
			      "cannot mount %s%s; is fuse3 installed, and mounting allowed?",
			      mount_path, libfuse_error.text);
	fuse_set_log_func(NULL);
	kernel = (struct watch){ .fd = fcntl(fuse_session_fd(session), F_DUPFD_CLOEXEC, 0),
				 .ready = kernel_ready };
	if (kernel.fd < 0 || fcntl(kernel.fd, F_SETFL, O_NONBLOCK) < 0 ||
	    !watch_start(&kernel, EPOLLIN))
		fault_set(fault, errno, "cannot wait for /dev/fuse: %m");
	else if (passthrough_start(session, fault))
		return true;
	mount_stop();
	return false;
}

bool mount_is_alive(void)
{
	return !fuse_session_exited(session);
}

void mount_stop(void)
{
	fair_queue_finish();
	watch_close(&kernel);
	passthrough_stop();
	fuse_session_unmount(session);
	fuse_session_destroy(session);
	free(request.mem);
}
