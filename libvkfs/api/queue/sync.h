/*
 * Fences and timeline values live in the program. Each stands for a sync point: a queue and the
 * number of a submission. The worker publishes how far each queue has come, so nothing asks it.
 */
#pragma once

#include "libvkfs/api/device.h"

#define SYNC_POINT(queue, number) ((uint64_t)(number)*RING_QUEUES + (queue))
#define SYNC_POINT_PAST SYNC_POINT(0, 0)
#define SYNC_POINT_NEVER UINT64_MAX

struct fence {
	struct object object;
	_Atomic uint64_t sync_point;
};

struct semaphore {
	struct object object;
	bool timeline;
	bool acquired; /* signalled by a swapchain, which the worker does not know */
	/* It is at least `value` now, and at least each pending value at that one's sync point. */
	uint64_t value;
	struct pending_value {
		uint64_t sync_point, value;
	} * pending;
	size_t pending_count, pending_capacity;
};

static inline bool sync_point_is_reached(const struct device *device, uint64_t sync_point)
{
	/* Acquire: what the device wrote is seen by whoever sees that it is done. */
	return atomic_load_explicit(
		       &device->object.connection->ring->done[sync_point % RING_QUEUES],
		       memory_order_acquire) >= sync_point / RING_QUEUES;
}

/* Returns VK_SUCCESS, VK_TIMEOUT or VK_ERROR_DEVICE_LOST. */
VkResult sync_point_await(struct device *device, uint64_t sync_point, uint64_t timeout);
/* Makes room for more pending values, so that adding them cannot fail. Both need device->lock. */
bool semaphore_reserve(struct semaphore *semaphore, size_t count);
void semaphore_add_pending(struct semaphore *semaphore, uint64_t sync_point, uint64_t value);
