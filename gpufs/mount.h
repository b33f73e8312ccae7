/* The FUSE session. */
#pragma once

#include <limits.h>
#include <time.h>

#include "gpufs/common/fault.h"

extern char mount_path[PATH_MAX];
extern struct timespec mount_time;

/* Finds what would stand in the way of mounting there, before any driver is started. */
bool mount_check(const char *directory, struct fault *fault);
bool mount_start(struct fault *fault);
/* False once somebody has unmounted it. */
bool mount_is_alive(void);
void mount_stop(void);
