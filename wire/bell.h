/*
 * A word in shared memory on which one process waits for another. A waiter reads the count, looks
 * at what it is waiting for, and then waits for the count to move.
 */
#pragma once

#include "wire/spin.h"

struct bell {
	_Atomic uint32_t count, sleepers;
};

#define BELL_FOREVER UINT64_MAX

/* Nanoseconds on the monotonic clock. */
uint64_t bell_now(void);

static inline uint32_t bell_count(struct bell *bell)
{
	/* Acquire: what was published before a ring is seen after its count. */
	return atomic_load_explicit(&bell->count, memory_order_acquire);
}

/* Makes a system call only if somebody sleeps. */
void bell_ring(struct bell *bell);
/* Each returns true if the count has moved from `seen`. */
bool bell_spin(struct bell *bell, uint32_t seen, struct spinner *spinner);
bool bell_sleep(struct bell *bell, uint32_t seen, uint64_t nanoseconds);

/*
 * A stand-in sleeps through every ring but those that come while it is on call. It may wake for no
 * reason. Whoever puts it on call must look at the count afterwards.
 */
void bell_stand_by(struct bell *bell, uint32_t seen);
void bell_put_on_call(struct bell *bell, bool on_call);
