/* Mutexes that a forked child never inherits locked. */
#pragma once

#include <pthread.h>

#include "util/list.h"

enum lock_kind {
	/*
	 * Its holder waits for nothing, and takes no other lock. fork takes it, so the child finds
	 * what it guards whole.
	 */
	LOCK_LEAF,
	/*
	 * Its holder may wait for the worker, and fork must not. The child gets it unlocked, and
	 * may find what it guards half changed: see `inherited` in struct connection.
	 */
	LOCK_BLOCKING,
};

struct lock {
	pthread_mutex_t mutex;
	enum lock_kind kind;
	struct list link;
};

void lock_init(struct lock *lock, enum lock_kind kind);
void lock_finish(struct lock *lock);

static inline void lock_take(struct lock *lock)
{
	pthread_mutex_lock(&lock->mutex);
}

static inline void lock_release(struct lock *lock)
{
	pthread_mutex_unlock(&lock->mutex);
}
