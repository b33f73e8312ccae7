/* What a worker is given of the daemon's surroundings. */
#pragma once

#include "util/fault.h"

/* The variables. */
extern char **environment;
/* The directory that has a shader cache for each user, or NULL. */
extern char *environment_cache;

bool environment_init(struct fault *fault);
