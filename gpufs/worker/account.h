/* The worker's side of its limits. A probe has none. */
#pragma once

#include "gpufs/common/meter.h"
#include "gpufs/worker/worker.h"

extern struct meter *meter;

/* Maps the meter, and closes its descriptor. */
void account_open(int fd);
/* Asks the daemon whether the context may hold this much more. Use it, or publish, at once. */
bool account_allow(uint64_t bytes, struct fault *fault);
bool account_allow_objects(size_t count, struct fault *fault);

/* Tells the daemon of worker.figures. */
static inline void account_publish(void)
{
	atomic_store_explicit(&meter->memory, worker.figures.memory, memory_order_relaxed);
	atomic_store_explicit(&meter->reserved, worker.figures.reserved, memory_order_relaxed);
	atomic_store_explicit(&meter->submits, worker.figures.submits, memory_order_relaxed);
}

/* For the watchdog: the last submission that a queue was given, and the last that is done. */
void account_started(unsigned queue, uint64_t number);
static inline void account_finished(unsigned queue, uint64_t number)
{
	atomic_store_explicit(&meter->finished[queue], number, memory_order_relaxed);
}
