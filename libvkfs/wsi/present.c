/* Acquires and presents a swapchain's images. */
#include "libvkfs/api/scratch.h"
#include "libvkfs/wsi/swapchain.h"

/* How often a wait for an image or a present looks whether the device is lost. */
#define LOOK_NANOSECONDS (100 * MILLISECOND)

static VkResult status_of(struct swapchain *swapchain)
{
	if (!connection_is_alive(object_connection(swapchain)))
		return VK_ERROR_DEVICE_LOST;
	return swapchain->error ?: swapchain->resized ? VK_SUBOPTIMAL_KHR : VK_SUCCESS;
}

static void signal_fence(VkFence handle, uint64_t sync_point)
{
	if (!handle)
		return;
	((struct fence *)handle)->sync_point = sync_point;
	eventcount_signal(&object_connection(handle)->ring->progress);
}

VkResult vkfs_AcquireNextImage(VkDevice device, VkSwapchainKHR handle, uint64_t timeout,
			       VkSemaphore semaphore, VkFence fence, uint32_t *index)
{
	struct swapchain *swapchain = HANDLE(handle);
	uint64_t start = clock_now();
	struct frame *frame;
	VkResult result;

	if (object_connection(swapchain)->inherited)
		return VK_ERROR_DEVICE_LOST;
	for (uint64_t until = 0;;) {
		swapchain->system->collect(swapchain, until);
		if ((result = status_of(swapchain)) < 0)
			return result;
		if ((frame = swapchain_oldest(swapchain, FRAME_FREE)))
			break;
		uint64_t now = clock_now();

		if (now - start >= timeout)
			return timeout ? VK_TIMEOUT : VK_NOT_READY;
		until = now + MIN(timeout - (now - start), LOOK_NANOSECONDS);
	}
	frame->state = FRAME_ACQUIRED;
	*index = frame - swapchain->frames;
	if (semaphore)
		((struct semaphore *)semaphore)->acquired = true;
	signal_fence(fence, SYNC_POINT_PAST);
	return result;
}

VkResult vkfs_AcquireNextImage2(VkDevice device, const VkAcquireNextImageInfoKHR *info,
				uint32_t *index)
{
	return vkfs_AcquireNextImage(device, info->swapchain, info->timeout, info->semaphore,
				     info->fence, index);
}

VkResult vkfs_ReleaseSwapchainImages(VkDevice device, const VkReleaseSwapchainImagesInfoEXT *info)
{
	struct swapchain *swapchain = HANDLE(info->swapchain);

	for (uint32_t i = 0; i < info->imageIndexCount; i++)
		swapchain->frames[info->pImageIndices[i]].state = FRAME_FREE;
	return VK_SUCCESS;
}

static struct frame *frame_in(const VkPresentInfoKHR *info, uint32_t i)
{
	return &((struct swapchain *)info->pSwapchains[i])->frames[info->pImageIndices[i]];
}

/* One submission waits for the semaphores and copies every image. */
static VkResult submit_copies(struct queue *queue, const VkPresentInfoKHR *info)
{
	struct scratch scratch;

	scratch_init(&scratch);
	VkCommandBuffer *copies = scratch_take(&scratch, info->swapchainCount * sizeof(*copies));
	VkPipelineStageFlags *stages =
		scratch_take(&scratch, info->waitSemaphoreCount * sizeof(*stages));
	VkSubmitInfo batch = { VK_STRUCTURE_TYPE_SUBMIT_INFO,
			       .waitSemaphoreCount = info->waitSemaphoreCount,
			       .pWaitSemaphores = info->pWaitSemaphores,
			       .pWaitDstStageMask = stages,
			       .commandBufferCount = info->swapchainCount,
			       .pCommandBuffers = copies };
	VkResult result = scratch.failed ? VK_ERROR_OUT_OF_HOST_MEMORY : VK_SUCCESS;

	for (uint32_t i = 0; result == VK_SUCCESS && i < info->waitSemaphoreCount; i++)
		stages[i] = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
	for (uint32_t i = 0; result == VK_SUCCESS && i < info->swapchainCount; i++) {
		result = frame_record(HANDLE(info->pSwapchains[i]), frame_in(info, i),
				      queue->family);
		copies[i] = frame_in(info, i)->copy;
	}
	result = result ?: vkfs_QueueSubmit(HANDLE(queue), 1, &batch, VK_NULL_HANDLE);
	scratch_finish(&scratch);
	return result;
}

static VkResult present(struct queue *queue, const VkPresentInfoKHR *info, uint32_t i)
{
	const VkPresentRegionsKHR *regions = CHAINED(info->pNext, PRESENT_REGIONS_KHR);
	const VkSwapchainPresentModeInfoEXT *modes =
		CHAINED(info->pNext, SWAPCHAIN_PRESENT_MODE_INFO_EXT);
	const VkSwapchainPresentFenceInfoEXT *fences =
		CHAINED(info->pNext, SWAPCHAIN_PRESENT_FENCE_INFO_EXT);
	const VkPresentIdKHR *ids = CHAINED(info->pNext, PRESENT_ID_KHR);
	struct swapchain *swapchain = HANDLE(info->pSwapchains[i]);
	struct frame *frame = frame_in(info, i);

	if (modes)
		swapchain->mode = modes->pPresentModes[i];
	if (ids && ids->pPresentIds && ids->pPresentIds[i])
		swapchain->present_id = ids->pPresentIds[i];
	frame->mode = swapchain->mode;
	frame->serial = ++swapchain->presents;
	frame->sync_point = SYNC_POINT(queue->number, queue->submitted);
	frame->present_id = swapchain->present_id;
	frame->state = FRAME_PRESENTED;
	if (fences)
		signal_fence(fences->pFences[i], frame->sync_point);
	if (swapchain->error)
		return status_of(swapchain);
	vkfs_send_PresentedGPUFS(object_connection(queue), HANDLE(queue), frame->image,
				 frame->buffer);
	if (swapchain->system->present)
		swapchain->system->present(swapchain, frame,
					   regions && regions->pRegions ? &regions->pRegions[i]
									: NULL);
	return status_of(swapchain);
}

/* The result of several presents is the gravest of theirs. */
static size_t gravity(VkResult result)
{
	static const VkResult rising[] = { VK_SUCCESS, VK_SUBOPTIMAL_KHR, VK_ERROR_OUT_OF_DATE_KHR,
					   VK_ERROR_SURFACE_LOST_KHR };
	size_t rank = 0;

	while (rank < COUNT_OF(rising) && rising[rank] != result)
		rank++;
	return rank;
}

VkResult vkfs_QueuePresent(VkQueue queue, const VkPresentInfoKHR *info)
{
	VkResult submitted = submit_copies(HANDLE(queue), info), gravest = VK_SUCCESS;

	for (uint32_t i = 0; i < info->swapchainCount; i++) {
		VkResult result = submitted ?: present(HANDLE(queue), info, i);

		if (info->pResults)
			info->pResults[i] = result;
		if (gravity(result) > gravity(gravest))
			gravest = result;
	}
	return gravest;
}

VkResult vkfs_WaitForPresent(VkDevice device, VkSwapchainKHR handle, uint64_t id, uint64_t timeout)
{
	struct swapchain *swapchain = HANDLE(handle);
	const struct window_system *system = swapchain->system;
	uint64_t start = clock_now();

	if (object_connection(swapchain)->inherited)
		return VK_ERROR_DEVICE_LOST;
	for (uint64_t until = 0;;) {
		if (system->await_shown && swapchain->shown_id < id)
			system->await_shown(swapchain, until);
		uint32_t seen = eventcount_read(&swapchain->shown);
		VkResult status = status_of(swapchain);
		uint64_t now = clock_now();

		if (status != VK_ERROR_DEVICE_LOST && swapchain->shown_id >= id)
			return VK_SUCCESS;
		if (status < 0)
			return status;
		if (now - start >= timeout)
			return VK_TIMEOUT;
		until = now + MIN(timeout - (now - start), LOOK_NANOSECONDS);
		if (!system->await_shown)
			eventcount_wait(&swapchain->shown, seen, until - now);
	}
}
