/* Starts worker processes, and keeps a spare one. */
#pragma once

#include <sys/types.h>

#include "gpufs/common/fault.h"

struct gpu;

struct launch {
	const struct gpu *gpu;
	uid_t uid;
	gid_t gid;
	const char *directory; /* of a context that a program may attach to, or NULL */
	/* These stay the caller's. With no meter it is a probe; with no log it prints where we do.
	 */
	int meter, log;

	pid_t pid;
	int socket; /* the caller's to close */
};

bool launch_init(struct fault *fault);
/* Starts the first spare. It inherits what the daemon then has, such as its working directory. */
void launch_keep_spare(void);
void launch_end_spare(void);
/* Fills in `pid` and `socket`. */
bool launch_worker(struct launch *launch, struct fault *fault);
