/* Starts worker processes. */
#pragma once

#include <sys/types.h>

#include "gpufs/common/fault.h"

struct gpu;

struct launched {
	pid_t pid;
	int socket; /* the caller's to close */
};

bool launch_init(struct fault *fault);
/* `extra` ends with NULL, and follows the arguments that name the GPU. It will work for `uid`. */
bool launch_worker(const struct gpu *gpu, uid_t uid, const char *const *extra,
		   struct launched *launched, struct fault *fault);
