/* The worker's side of its limits. A probe has none. */
#pragma once

#include "gpufs/common/shared_stats.h"
#include "gpufs/worker/objects/worker.h"

extern struct shared_stats *stats;

/* Maps `stats`, and closes its descriptor. */
void account_open(int fd);
/* All that the context may hold, if it wants `total`. The daemon answers at once. */
uint64_t account_allowance(uint64_t total);
/* Asks the daemon whether the context may hold this much more. Use it, or publish, at once. */
bool account_allow(uint64_t bytes, struct fault *fault);
bool account_allow_objects(size_t count, struct fault *fault);

/* Copies worker.counters to where the daemon reads them. */
static inline void account_publish(void)
{
	atomic_store_explicit(&stats->memory, worker.counters.memory, memory_order_relaxed);
	atomic_store_explicit(&stats->reserved, worker.counters.reserved, memory_order_relaxed);
	atomic_store_explicit(&stats->submits, worker.counters.submits, memory_order_relaxed);
}

/* The watchdog counts the time between these two. The first may be called more than once. */
void account_started(unsigned queue);
static inline void account_finished(unsigned queue)
{
	atomic_store_explicit(&stats->finished[queue], stats->started[queue], memory_order_relaxed);
}
