/* Submits work, and gives fences and timelines their sync points. */
#include "libvkfs/api/queue/sync.h"
#include "libvkfs/api/queue/waits.h"

/* Lets one loop serve vkQueueSubmit, vkQueueSubmit2 and vkQueueBindSparse. */
struct submit_version {
	size_t batch_size;
	const void *(*drop_acquired)(struct scratch *scratch, uint32_t count, const void *batches);
	uint32_t (*count)(const void *batch, bool signals);
	struct semaphore *(*semaphore)(const void *batch, bool signals, uint32_t i,
				       uint64_t *value);
	VkResult (*send)(VkQueue queue, uint32_t count, const void *batches);
};

static uint32_t count_in_1(const void *batch, bool signals)
{
	const VkSubmitInfo *info = batch;

	return signals ? info->signalSemaphoreCount : info->waitSemaphoreCount;
}

static struct semaphore *semaphore_in_1(const void *batch, bool signals, uint32_t i,
					uint64_t *value)
{
	const VkSubmitInfo *info = batch;
	const VkTimelineSemaphoreSubmitInfo *values =
		CHAINED(info->pNext, TIMELINE_SEMAPHORE_SUBMIT_INFO);
	struct semaphore *semaphore =
		HANDLE((signals ? info->pSignalSemaphores : info->pWaitSemaphores)[i]);

	*value = semaphore->timeline && values ? (signals ? values->pSignalSemaphoreValues
							  : values->pWaitSemaphoreValues)[i]
					       : 0;
	return semaphore;
}

static VkResult send_1(VkQueue queue, uint32_t count, const void *batches)
{
	return vkfs_send_QueueSubmit(object_connection(queue), queue, count, batches,
				     VK_NULL_HANDLE);
}

static uint32_t count_in_2(const void *batch, bool signals)
{
	const VkSubmitInfo2 *info = batch;

	return signals ? info->signalSemaphoreInfoCount : info->waitSemaphoreInfoCount;
}

static struct semaphore *semaphore_in_2(const void *batch, bool signals, uint32_t i,
					uint64_t *value)
{
	const VkSubmitInfo2 *info = batch;
	const VkSemaphoreSubmitInfo *which =
		&(signals ? info->pSignalSemaphoreInfos : info->pWaitSemaphoreInfos)[i];

	*value = which->value;
	return HANDLE(which->semaphore);
}

static VkResult send_2(VkQueue queue, uint32_t count, const void *batches)
{
	return vkfs_send_QueueSubmit2(object_connection(queue), queue, count, batches,
				      VK_NULL_HANDLE);
}

static uint32_t count_in_sparse(const void *batch, bool signals)
{
	const VkBindSparseInfo *info = batch;

	return signals ? info->signalSemaphoreCount : info->waitSemaphoreCount;
}

static struct semaphore *semaphore_in_sparse(const void *batch, bool signals, uint32_t i,
					     uint64_t *value)
{
	const VkBindSparseInfo *info = batch;
	VkSubmitInfo alike = { .pNext = info->pNext,
			       .pWaitSemaphores = info->pWaitSemaphores,
			       .pSignalSemaphores = info->pSignalSemaphores };

	return semaphore_in_1(&alike, signals, i, value);
}

static VkResult send_sparse(VkQueue queue, uint32_t count, const void *batches)
{
	return vkfs_send_QueueBindSparse(object_connection(queue), queue, count, batches,
					 VK_NULL_HANDLE);
}

enum outcome {
	NO_TIMELINE_SIGNAL,
	TIMELINE_SIGNAL,
	NO_MEMORY
};

/*
 * With SYNC_POINT_NEVER it only makes room, for `room` values. A wait adds a pending value too:
 * once the batch is done the value has been reached, even if the queue that signalled it has yet to
 * say so.
 */
static enum outcome add_pending_values(struct device *device, const struct submit_version *version,
				       const void *batch, uint64_t sync_point, size_t room)
{
	enum outcome outcome = NO_TIMELINE_SIGNAL;
	uint64_t value;

	for (int signals = 0; signals < 2; signals++) {
		for (uint32_t i = 0; i < version->count(batch, signals); i++) {
			struct semaphore *semaphore = version->semaphore(batch, signals, i, &value);

			if (!semaphore->timeline || outcome == NO_MEMORY)
				continue;
			outcome = signals ? TIMELINE_SIGNAL : outcome;
			lock_take(&device->lock);
			if (sync_point != SYNC_POINT_NEVER)
				semaphore_add_pending(semaphore, sync_point, value);
			else if (!semaphore_reserve(semaphore, room))
				outcome = NO_MEMORY;
			lock_release(&device->lock);
		}
	}
	return outcome;
}

static bool make_room(struct device *device, const struct submit_version *version, uint32_t count,
		      const char *batches)
{
	size_t room = 0;

	for (uint32_t i = 0; i < count; i++)
		room += version->count(batches + i * version->batch_size, false) +
			version->count(batches + i * version->batch_size, true);
	for (uint32_t i = 0; room && i < count; i++)
		if (add_pending_values(device, version, batches + i * version->batch_size,
				       SYNC_POINT_NEVER, room) == NO_MEMORY)
			return false;
	return true;
}

/*
 * A later batch may wait for what the host does on seeing a signal, so each signal ends a
 * submission.
 */
static VkResult submit(struct queue *queue, const struct submit_version *version, uint32_t count,
		       const char *batches, struct fence *fence)
{
	struct device *device = device_of(queue);
	struct scratch scratch;

	device_publish_writes(device);
	scratch_init(&scratch);
	batches = version->drop_acquired(&scratch, count, batches);
	lock_take(&device->submit_lock);
	VkResult result = !scratch.failed && make_room(device, version, count, batches)
				  ? VK_SUCCESS
				  : VK_ERROR_OUT_OF_HOST_MEMORY;

	for (bool more = true; more && result == VK_SUCCESS; more = count) {
		uint64_t sync_point = SYNC_POINT(queue->number, ++queue->submitted);
		uint32_t taken = 0;

		while (taken < count &&
		       add_pending_values(device, version, batches + taken++ * version->batch_size,
					  sync_point, 0) != TIMELINE_SIGNAL)
			;
		/* Before it is sent, or a thread that waits already could miss its wake-up. */
		if (fence && taken == count)
			fence->sync_point = sync_point;
		result = version->send(HANDLE(queue), taken, batches);
		if ((count -= taken))
			batches += taken * version->batch_size;
	}
	lock_release(&device->submit_lock);
	scratch_finish(&scratch);
	return result;
}

VkResult vkfs_QueueSubmit(VkQueue queue, uint32_t count, const VkSubmitInfo *batches, VkFence fence)
{
	static const struct submit_version version = { .batch_size = sizeof(*batches),
						       .drop_acquired = waits_drop_acquired,
						       .count = count_in_1,
						       .semaphore = semaphore_in_1,
						       .send = send_1 };

	return submit(HANDLE(queue), &version, count, (const char *)batches, HANDLE(fence));
}

VkResult vkfs_QueueSubmit2(VkQueue queue, uint32_t count, const VkSubmitInfo2 *batches,
			   VkFence fence)
{
	static const struct submit_version version = { .batch_size = sizeof(*batches),
						       .drop_acquired = waits_drop_acquired2,
						       .count = count_in_2,
						       .semaphore = semaphore_in_2,
						       .send = send_2 };

	return submit(HANDLE(queue), &version, count, (const char *)batches, HANDLE(fence));
}

VkResult vkfs_QueueBindSparse(VkQueue queue, uint32_t count, const VkBindSparseInfo *batches,
			      VkFence fence)
{
	static const struct submit_version version = { .batch_size = sizeof(*batches),
						       .drop_acquired = waits_drop_acquired_sparse,
						       .count = count_in_sparse,
						       .semaphore = semaphore_in_sparse,
						       .send = send_sparse };

	return submit(HANDLE(queue), &version, count, (const char *)batches, HANDLE(fence));
}

VkResult vkfs_QueueWaitIdle(VkQueue handle)
{
	struct queue *queue = HANDLE(handle);

	return sync_point_await(device_of(queue), SYNC_POINT(queue->number, queue->submitted),
				UINT64_MAX);
}

VkResult vkfs_DeviceWaitIdle(VkDevice handle)
{
	struct device *device = HANDLE(handle);
	VkResult result = VK_SUCCESS;

	for (uint32_t i = 0; i < device->queue_count && result == VK_SUCCESS; i++)
		result = vkfs_QueueWaitIdle(HANDLE(&device->queues[i]));
	return result;
}
