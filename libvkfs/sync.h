/*
 * Fences and timeline values live in the program. Each stands for a moment: a queue and the number
 * of a submission. The worker publishes how far each queue has come, so nothing here asks it.
 */
#pragma once

#include "libvkfs/device.h"

#define MOMENT(queue, number) ((uint64_t)(number)*RING_QUEUES + (queue))
#define MOMENT_PAST MOMENT(0, 0)
#define MOMENT_NEVER UINT64_MAX

struct fence {
	struct object object;
	_Atomic uint64_t moment;
};

struct semaphore {
	struct object object;
	bool timeline;
	bool acquired; /* signalled by a swapchain, which the worker does not know */
	/* It is at least `value` now, and at least each step's at that step's moment. */
	uint64_t value;
	struct step {
		uint64_t moment, value;
	} * steps;
	size_t step_count, step_capacity;
};

static inline bool moment_has_come(const struct device *device, uint64_t moment)
{
	/* Acquire: what the device wrote is seen by whoever sees that it is done. */
	return atomic_load_explicit(&device->object.link->ring->done[moment % RING_QUEUES],
				    memory_order_acquire) >= moment / RING_QUEUES;
}

/* Returns VK_SUCCESS, VK_TIMEOUT or VK_ERROR_DEVICE_LOST. */
VkResult moment_await(struct device *device, uint64_t moment, uint64_t timeout);
/* Makes room for this many more steps, so that adding them cannot fail. Both need device->lock. */
bool semaphore_reserve(struct semaphore *semaphore, size_t count);
void semaphore_add_step(struct semaphore *semaphore, uint64_t moment, uint64_t value);
