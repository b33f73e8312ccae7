/* A mount whose daemon was killed. */
#pragma once

#include <stdbool.h>

/* Unmounts it, if it is a gpufs mount. Programs that still have files in it are let be. */
bool stale_mount_remove(const char *directory);
