/* Checks that the daemon can mount on its directory. */
#include "gpufs/process/mount_point.h"

#include <dirent.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "gpufs/process/log.h"
#include "gpufs/process/options.h"
#include "gpufs/process/stale.h"

char mount_path[PATH_MAX];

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
