/* Finds the uid of a user name without blocking: the answer may come from a directory server. */
#pragma once

#include <sys/types.h>

#include "gpufs/process/loop.h"
#include "util/fault.h"

/* Starts as zeroes. */
struct user_lookup {
	struct list in_query;
	struct timer deadline;
	void (*done)(struct user_lookup *lookup);
	char name[256];

	uid_t uid;
	struct fault fault; /* ENOENT if there is no such user; ETIMEDOUT after ten seconds */
};

/* Calls `done` later, from the event loop. If it is false, `fault` is set and nothing is called. */
bool user_lookup_start(struct user_lookup *lookup, const char *name,
		       void (*done)(struct user_lookup *lookup));
bool user_lookup_is_running(const struct user_lookup *lookup);
/* `done` will not be called. */
void user_lookup_stop(struct user_lookup *lookup);
