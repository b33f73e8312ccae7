/*
 * A word in shared memory on which one process waits for another. A waiter reads the count, looks
 * at what it is waiting for, and then waits for the count to move.
 */
#pragma once

#include "util/clock.h"
#include "util/spin.h"

struct eventcount {
	_Atomic uint32_t count, sleepers;
};

#define WAIT_FOREVER UINT64_MAX

static inline uint32_t eventcount_read(struct eventcount *eventcount)
{
	/* Acquire: what was published before a signal is seen after its count. */
	return atomic_load_explicit(&eventcount->count, memory_order_acquire);
}

/* Makes a system call only if somebody sleeps. */
void eventcount_signal(struct eventcount *eventcount);
/* Each returns true if the count has moved from `seen`. */
bool eventcount_spin(struct eventcount *eventcount, uint32_t seen, struct spinner *spinner);
bool eventcount_wait(struct eventcount *eventcount, uint32_t seen, uint64_t nanoseconds);

/*
 * A standby thread is woken by a signal only while `wake` is set. It may also wake for no reason.
 * Whoever sets `wake` must read the count afterwards.
 */
void eventcount_wait_standby(struct eventcount *eventcount, uint32_t seen);
void eventcount_wake_standby(struct eventcount *eventcount, bool wake);
