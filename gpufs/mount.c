/* Mounts the tree, and feeds the kernel's requests to the operations. */
#include "gpufs/mount.h"

#include <dirent.h>
#include <linux/magic.h>
#include <stdlib.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "gpufs/log.h"
#include "gpufs/ops.h"
#include "gpufs/options.h"
#include "gpufs/stale.h"
#include "gpufs/turns.h"

char mount_path[PATH_MAX];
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
	connection->max_write = TRAY_BYTES;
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

static bool check_directory(const char *directory, struct fault *fault)
{
	struct statfs system;
	struct statx status;
	unsigned entries = 0;

	if (statfs(directory, &system) < 0 && errno == ENOTCONN && stale_mount_remove(directory))
		log_event(LOG_NOTICE, "removed the dead mount on %s", directory);
	if (statfs(directory, &system) < 0 || !realpath(directory, mount_path)) {
		if (errno == ENOTCONN)
			return refuse(fault, errno, "%s is a dead mount; run: fusermount3 -u %s",
				      directory, directory);
		return refuse(fault, errno, "%s: %m; give an empty directory", directory);
	}
	if (system.f_type == FUSE_SUPER_MAGIC && statx(AT_FDCWD, mount_path, 0, 0, &status) == 0 &&
	    status.stx_attributes & STATX_ATTR_MOUNT_ROOT)
		return refuse(fault, EBUSY,
			      "%s is busy: it is mounted already; run: fusermount3 -u %s",
			      directory, directory);
	DIR *listing = opendir(mount_path);

	if (!listing)
		return refuse(fault, errno, "%s: %m; give an empty directory", directory);
	while (entries <= 2 && readdir(listing))
		entries++;
	closedir(listing);
	if (entries > 2)
		return refuse(fault, EBUSY,
			      "%s is busy: it has files in it; give an empty directory", directory);
	return access(mount_path, W_OK) == 0 || errno == EROFS ||
	       refuse(fault, errno, "%s: %m; give a directory that you own", directory);
}

static bool check_device(struct fault *fault)
{
	int fd = open("/dev/fuse", O_RDWR | O_CLOEXEC);

	if (fd >= 0) {
		close(fd);
		return true;
	}
	if (errno == EACCES)
		return refuse(fault, errno, "/dev/fuse: %m; as root, run: chmod 666 /dev/fuse");
	return refuse(fault, errno,
		      "/dev/fuse: %m; run `modprobe fuse`, or give a container --device /dev/fuse");
}

/* fusermount3 would refuse in several lines. */
static bool check_allow_other(struct fault *fault)
{
	if (!options.allow_other || geteuid() == 0)
		return true;
	return refuse(fault, EPERM, "allow_other needs root, so that each worker can be its user");
}

bool mount_check(const char *directory, struct fault *fault)
{
	return check_directory(directory, fault) && check_device(fault) && check_allow_other(fault);
}

static struct fault complaint;

static void note_complaint(enum fuse_log_level level, const char *format, va_list args)
{
	char text[FAULT_TEXT_MAX];

	vsnprintf(text, sizeof(text), format, args);
	fault_set(&complaint, EIO, ": %.*s", (int)strcspn(text, "\n"), text);
}

/* Requests that wait for their turn are all read first, to see whose they are. */
static void kernel_ready(struct watch *watch, uint32_t events)
{
	int size;

	while ((size = fuse_session_receive_buf(session, &request)) > 0) {
		if (!options.allow_other || !turns_defer(session, &request)) {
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

	clock_gettime(CLOCK_REALTIME, &mount_time);
	fuse_set_log_func(note_complaint);
	session = fuse_session_new(&args, &operations, sizeof(operations), NULL);
	fuse_opt_free_args(&args);
	if (!session || fuse_session_mount(session, mount_path) != 0)
		return refuse(fault, EIO,
			      "cannot mount %s%s; is fuse3 installed, and mounting allowed?",
			      mount_path, complaint.text);
	fuse_set_log_func(NULL);
	kernel =
		(struct watch){ fcntl(fuse_session_fd(session), F_DUPFD_CLOEXEC, 0), kernel_ready };
	if (fcntl(kernel.fd, F_SETFL, O_NONBLOCK) == 0 && watch_start(&kernel, EPOLLIN))
		return true;
	fault_set(fault, errno, "cannot wait for /dev/fuse: %m");
	mount_stop();
	return false;
}

bool mount_is_alive(void)
{
	return !fuse_session_exited(session);
}

void mount_stop(void)
{
	turns_finish();
	watch_close(&kernel);
	fuse_session_unmount(session);
	fuse_session_destroy(session);
	free(request.mem);
}
