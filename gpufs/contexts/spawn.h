/* Starts worker processes, and keeps a spare one. */
#pragma once

#include <sys/types.h>

#include "util/fault.h"

struct gpu;

struct spawn {
	const struct gpu *gpu;
	uid_t uid;
	gid_t gid;
	const char *directory; /* of a context that a program may attach to, or NULL */
	/*
	 * The caller closes these. Without `stats` it is a probe; without `log` it prints where we
	 * do.
	 */
	int stats, log;
	unsigned first_device; /* that a probe is to try */

	pid_t pid;
	int socket; /* the caller's to close */
};

bool spawn_init(struct fault *fault);
/* Starts the first spare. It inherits what the daemon then has, such as its working directory. */
void spawn_keep_spare(void);
void spawn_end_spare(void);
/* Fills in `pid` and `socket`. */
bool spawn_worker(struct spawn *spawn, struct fault *fault);
