/* The directory that the daemon mounts on. */
#pragma once

#include <limits.h>

#include "util/fault.h"

/* Absolute, with no symbolic link in it. mount_check sets it. */
extern char mount_path[PATH_MAX];

/* Finds what would stand in the way of mounting there, before any driver is started. */
bool mount_check(const char *directory, struct fault *fault);
