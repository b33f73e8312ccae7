/* Finds the gpufs mount that a command should use. */
#include "cmd/mounts.h"

#include <fcntl.h>
#include <limits.h>
#include <mntent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Opened, as the kernel would answer access() from its cache when the daemon is dead. */
static char *if_usable(const char *mount)
{
	char path[PATH_MAX];

	snprintf(path, sizeof(path), "%s/gpu0/info", mount);
	int fd = open(path, O_RDONLY | O_CLOEXEC);

	if (fd < 0)
		return NULL;
	close(fd);
	return realpath(mount, NULL);
}

char *mount_find(void)
{
	const char *chosen = getenv("GPUFS");
	char *found = NULL;

	if (chosen && *chosen)
		return if_usable(chosen);
	FILE *mounts = setmntent("/proc/self/mounts", "re");

	/* Another gpurun's mount goes when its command ends. */
	for (struct mntent *mount; mounts && !found && (mount = getmntent(mounts));)
		if (strcmp(mount->mnt_type, "fuse.gpufs") == 0 &&
		    !strstr(mount->mnt_dir, "/gpurun."))
			found = if_usable(mount->mnt_dir);
	if (mounts)
		endmntent(mounts);
	return found;
}
