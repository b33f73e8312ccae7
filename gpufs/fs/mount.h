/* The FUSE session. */
#pragma once

#include <time.h>

#include "util/fault.h"

extern struct timespec mount_time;

bool mount_start(struct fault *fault);
/* False once somebody has unmounted it. */
bool mount_is_alive(void);
void mount_stop(void);
