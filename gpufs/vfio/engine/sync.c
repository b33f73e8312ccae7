/* Submissions and their fences, and the waits that must keep off the main channel. */
#include <unistd.h>

#include "gpufs/vfio/engine.gen.h"

/* The command's number and its result. */
#define WAIT_REPLY_BYTES 8
#define CROWDED_PAUSE_MICROSECONDS 1000
#define MARKER_NANOSECONDS 100000000
/* A longer submission goes without a marker. */
#define BATCHES_MAX 16

struct fence {
	struct object object;
	struct marker *_Atomic marker; /* of its submission; it may have none */
};

VkResult vfio_CreateFence(VkDevice device, const VkFenceCreateInfo *pCreateInfo,
			  const VkAllocationCallbacks *pAllocator, VkFence *pFence)
{
	struct driver *driver = driver_of(device);
	void *fence = *pFence = vfio_object_new(driver, sizeof(struct fence));

	if (!fence)
		return VK_ERROR_OUT_OF_HOST_MEMORY;
	return vfio_object_keep(fence, pFence,
				vfio_send_CreateFence(driver, device, pCreateInfo, NULL, pFence));
}

static void release_marker(VkFence fence)
{
	struct marker *marker = atomic_exchange(&((struct fence *)fence)->marker, NULL);

	if (marker)
		marker->taken = false;
}

void vfio_DestroyFence(VkDevice device, VkFence fence, const VkAllocationCallbacks *pAllocator)
{
	if (!fence)
		return;
	release_marker(fence);
	vfio_send_DestroyFence(driver_of(device), device, fence, NULL);
	vfio_object_free(fence);
}

VkResult vfio_ResetFences(VkDevice device, uint32_t fenceCount, const VkFence *pFences)
{
	for (uint32_t i = 0; i < fenceCount; i++)
		release_marker(pFences[i]);
	return vfio_send_ResetFences(driver_of(device), device, fenceCount, pFences);
}

static struct marker *marker_for(VkQueue queue, uint32_t batches, VkFence fence)
{
	return fence && batches <= BATCHES_MAX ? vfio_marker_take((struct queue *)queue) : NULL;
}

/* After the submission is sent, so that a waiter's commands come behind it. */
static VkResult follow(VkFence fence, struct marker *marker, VkResult result)
{
	((struct fence *)fence)->marker = marker;
	return result;
}

VkResult vfio_QueueSubmit(VkQueue queue, uint32_t submitCount, const VkSubmitInfo *pSubmits,
			  VkFence fence)
{
	VkSubmitInfo batches[BATCHES_MAX + 1];
	struct marker *marker = marker_for(queue, submitCount, fence);

	if (!marker)
		return vfio_send_QueueSubmit(driver_of(queue), queue, submitCount, pSubmits, fence);
	for (uint32_t i = 0; i < submitCount; i++)
		batches[i] = pSubmits[i];
	batches[submitCount] =
		(VkSubmitInfo){ VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1,
				.pCommandBuffers = &marker->commands };
	return follow(
		fence, marker,
		vfio_send_QueueSubmit(driver_of(queue), queue, submitCount + 1, batches, fence));
}

VkResult vfio_QueueSubmit2(VkQueue queue, uint32_t submitCount, const VkSubmitInfo2 *pSubmits,
			   VkFence fence)
{
	VkSubmitInfo2 batches[BATCHES_MAX + 1];
	struct marker *marker = marker_for(queue, submitCount, fence);

	if (!marker)
		return vfio_send_QueueSubmit2(driver_of(queue), queue, submitCount, pSubmits,
					      fence);
	VkCommandBufferSubmitInfo commands = { VK_STRUCTURE_TYPE_COMMAND_BUFFER_SUBMIT_INFO,
					       .commandBuffer = marker->commands };

	for (uint32_t i = 0; i < submitCount; i++)
		batches[i] = pSubmits[i];
	batches[submitCount] =
		(VkSubmitInfo2){ VK_STRUCTURE_TYPE_SUBMIT_INFO_2, .commandBufferInfoCount = 1,
				 .pCommandBufferInfos = &commands };
	return follow(
		fence, marker,
		vfio_send_QueueSubmit2(driver_of(queue), queue, submitCount + 1, batches, fence));
}

/* Semaphores if there are any, else fences. */
struct wait {
	const VkSemaphoreWaitInfo *semaphores;
	const VkFence *fences;
	uint32_t fence_count;
	VkBool32 all;
};

/* The host's thread for the channel does the waiting. The main channel may only poll. */
static VkResult wait_once(VkDevice device, const struct wait *wait, uint64_t timeout)
{
	struct call call;
	struct wire_encoder *e =
		vfio_call_begin(&call, &driver_of(device)->channels, timeout > 0, WAIT_REPLY_BYTES);
	VkResult value = VK_SUCCESS;

	if (call.channel->index == 0)
		timeout = 0;
	if (wait->semaphores)
		vfio_put_WaitSemaphores(e, WIRE_REPLY, device, wait->semaphores, timeout);
	else
		vfio_put_WaitForFences(e, WIRE_REPLY, device, wait->fence_count, wait->fences,
				       wait->all, timeout);
	struct wire_decoder *d = vfio_call_wait(&call);

	if (d && wait->semaphores)
		value = vfio_take_WaitSemaphores(d, device, wait->semaphores, timeout);
	else if (d)
		value = vfio_take_WaitForFences(d, device, wait->fence_count, wait->fences,
						wait->all, timeout);
	return vfio_call_end(&call) ?: value;
}

static VkResult wait_for(VkDevice device, const struct wait *wait, uint64_t timeout)
{
	for (uint64_t start = clock_now(), waited = 0;; waited = clock_now() - start) {
		VkResult result = wait_once(device, wait, timeout - MIN(waited, timeout));

		if (result != VK_TIMEOUT || clock_now() - start >= timeout)
			return result;
		usleep(CROWDED_PAUSE_MICROSECONDS);
	}
}

/* Gives up soon, as only the host can say that its device is lost. */
static bool await_marker(struct driver *driver, const struct marker *marker, uint64_t limit)
{
	for (uint64_t start = clock_now(), waited = 0; !*marker->word;
	     waited = clock_now() - start) {
		if (waited >= limit || venus_ring_is_dead(driver->channels.all->ring))
			return false;
		venus_poll_rest(waited);
	}
	return true;
}

VkResult vfio_WaitForFences(VkDevice device, uint32_t fenceCount, const VkFence *pFences,
			    VkBool32 waitAll, uint64_t timeout)
{
	struct fence *only = fenceCount == 1 ? (struct fence *)*pFences : NULL;
	struct marker *marker = only ? only->marker : NULL;
	uint64_t limit = marker ? MIN(timeout, MARKER_NANOSECONDS) : 0;
	struct driver *driver = driver_of(device);

	/* The host's fence follows a moment later, and no later command may run before that. */
	if (marker && await_marker(driver, marker, limit))
		return vfio_send_WaitForFences(driver, device, 1, pFences, true, UINT64_MAX);
	return wait_for(
		device,
		&(struct wait){ .fences = pFences, .fence_count = fenceCount, .all = waitAll },
		timeout == UINT64_MAX ? timeout : timeout - limit);
}

VkResult vfio_WaitSemaphores(VkDevice device, const VkSemaphoreWaitInfo *pWaitInfo,
			     uint64_t timeout)
{
	return wait_for(device, &(struct wait){ .semaphores = pWaitInfo }, timeout);
}

/* Venus's own ends the context. */
VkResult vfio_QueueWaitIdle(VkQueue queue)
{
	VkFenceCreateInfo info = { VK_STRUCTURE_TYPE_FENCE_CREATE_INFO };
	VkDevice device = ((struct queue *)queue)->device;
	VkFence fence;
	VkResult result = vfio_CreateFence(device, &info, NULL, &fence);

	if (result < 0)
		return result;
	result = vfio_QueueSubmit(queue, 0, NULL, fence);
	if (result >= 0)
		result = vfio_WaitForFences(device, 1, &fence, true, UINT64_MAX);
	vfio_DestroyFence(device, fence, NULL);
	return result;
}

VkResult vfio_DeviceWaitIdle(VkDevice device)
{
	struct driver *driver = driver_of(device);
	VkResult result = VK_SUCCESS;

	for (uint32_t i = 0; result >= 0 && i < driver->queue_count; i++)
		result = vfio_QueueWaitIdle((VkQueue)&driver->queues[i]);
	return result;
}
