/* Takes away the mount that a crash has left. */
#include "gpufs/process/stale.h"

#include <fcntl.h>
#include <limits.h>
#include <mntent.h>
#include <spawn.h>
#include <stdio.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/wait.h>
#include <unistd.h>

/* realpath would ask the dead daemon. */
static bool resolve(const char *directory, char path[PATH_MAX])
{
	char link[32];
	int fd = open(directory, O_PATH | O_CLOEXEC);

	if (fd < 0)
		return false;
	snprintf(link, sizeof(link), "/proc/self/fd/%d", fd);
	ssize_t length = readlink(link, path, PATH_MAX - 1);

	close(fd);
	path[length < 0 ? 0 : length] = 0;
	return length > 0;
}

static bool is_ours(const char *path)
{
	FILE *mounts = setmntent("/proc/self/mounts", "re");
	bool ours = false;

	for (const struct mntent *mount; mounts && (mount = getmntent(mounts));)
		if (strcmp(mount->mnt_dir, path) == 0)
			ours = strcmp(mount->mnt_type, "fuse.gpufs") == 0;
	if (mounts)
		endmntent(mounts);
	return ours;
}

bool stale_mount_remove(const char *directory)
{
	char path[PATH_MAX], *command[] = { "fusermount3", "-uzq", "--", path, NULL };
	int status = 1;
	pid_t pid;

	if (!resolve(directory, path) || !is_ours(path))
		return false;
	if (umount2(path, MNT_DETACH | UMOUNT_NOFOLLOW) == 0)
		return true;
	if (posix_spawnp(&pid, command[0], NULL, NULL, command, environ) == 0)
		waitpid(pid, &status, 0);
	return status == 0;
}
