/* A mount that lasts only as long as the command that made it. */
#pragma once

#include "util/fault.h"

/* A file of the installed tree that this program is in. The caller owns the path. */
char *installed_path(const char *name, struct fault *fault);
const char *temporary_folder(void);

/*
 * Sets $GPUFS to the mount that the user has, or else to a new private one. If the daemon does not
 * start, it has said why itself, and the fault's text is empty.
 */
bool mount_choose(struct fault *fault);
bool mount_is_private(void);
/* Does nothing if there is none. */
void private_mount_stop(void);

/* Makes libvkfs the only Vulkan driver of this process and its children. */
bool choose_libvkfs(struct fault *fault);
