/* Finds out whether a directory that all users share is locked, and who may hold the lock. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

/* Starts a child process that takes each such lock, unless the last one has yet to get through. */
void dir_lock_probe_start(void);
/* Whether that child waits for a lock. */
bool dir_lock_probe_is_blocked(void);

enum holder_evidence {
	HOLDER_NOT, /* or /proc does not show it */
	HOLDER_PERHAPS, /* it waits for the first lock of its call, or for a later one */
	HOLDER_LIKELY, /* it has one lock, and waits for a second or for the daemon */
};

/*
 * Only rename, unlink and rmdir hold one directory's lock while they wait for something inside a
 * context. This visits each thread that sleeps in one of them. It reads all of /proc, and may
 * block.
 */
void dir_lock_probe_each_holder(void (*visit)(void *state, uid_t uid,
					      enum holder_evidence evidence),
				void *state);
