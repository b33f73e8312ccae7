/* The device and its queues, and the waits that must keep off the main lane. */
#include <unistd.h>

#include "gpufs/vfio/engine.gen.h"
#include "gpufs/vfio/engine/memory.h"
#include "gpufs/vfio/engine/physical.h"
#include "gpufs/vfio/venus/commands.h"

/* The command's number and its result. */
#define WAIT_REPLY_BYTES 8
#define CROWDED_PAUSE_MICROSECONDS 1000

static VkResult note_extensions(struct driver *driver, const VkDeviceCreateInfo *info)
{
	memset(driver->enabled, 0, driver->extension_count * sizeof(*driver->enabled));
	for (uint32_t i = 0; i < info->enabledExtensionCount; i++) {
		int index = vfio_find_extension(driver, info->ppEnabledExtensionNames[i]);

		if (index < 0)
			return VK_ERROR_EXTENSION_NOT_PRESENT;
		driver->enabled[index] = true;
	}
	return VK_SUCCESS;
}

/* Venus gives each queue only once, so all are fetched with the device. */
static void fetch_queues(struct driver *driver, VkDevice device,
			 const VkDeviceQueueCreateInfo *info)
{
	for (uint32_t i = 0; i < info->queueCount; i++) {
		struct queue *queue = &driver->queues[driver->queue_count++];

		vfio_object_init(&queue->object, driver);
		queue->device = device;
		queue->info = (VkDeviceQueueInfo2){ VK_STRUCTURE_TYPE_DEVICE_QUEUE_INFO_2, NULL,
						    info->flags, info->queueFamilyIndex, i };
		venus_put_get_queue(vfio_send_begin(&driver->lanes), device, &queue->info,
				    driver->queue_count, (VkQueue)queue);
		vfio_send_end(&driver->lanes, false);
	}
}

VkResult vfio_CreateDevice(VkPhysicalDevice physicalDevice, const VkDeviceCreateInfo *pCreateInfo,
			   const VkAllocationCallbacks *pAllocator, VkDevice *pDevice)
{
	struct driver *driver = driver_of(physicalDevice);
	VkResult result = note_extensions(driver, pCreateInfo);
	uint64_t queues = 0;

	for (uint32_t i = 0; i < pCreateInfo->queueCreateInfoCount; i++)
		queues += pCreateInfo->pQueueCreateInfos[i].queueCount;
	if (result < 0 || queues > DRIVER_QUEUES_MAX)
		return result < 0 ? result : VK_ERROR_TOO_MANY_OBJECTS;
	void *device = *pDevice = vfio_object_new(driver, sizeof(struct object));

	if (!device)
		return VK_ERROR_OUT_OF_HOST_MEMORY;
	result = vfio_call_CreateDevice(driver, physicalDevice, pCreateInfo, NULL, pDevice);
	driver->queue_count = 0;
	for (uint32_t i = 0; result >= 0 && i < pCreateInfo->queueCreateInfoCount; i++)
		fetch_queues(driver, device, &pCreateInfo->pQueueCreateInfos[i]);
	return vfio_object_keep(device, pDevice, result);
}

void vfio_DestroyDevice(VkDevice device, const VkAllocationCallbacks *pAllocator)
{
	if (!device)
		return;
	vfio_slabs_free(driver_of(device));
	vfio_send_DestroyDevice(driver_of(device), device, NULL);
	vfio_object_free(device);
}

void vfio_GetDeviceQueue2(VkDevice device, const VkDeviceQueueInfo2 *pQueueInfo, VkQueue *pQueue)
{
	struct driver *driver = driver_of(device);

	*pQueue = NULL;
	for (uint32_t i = 0; i < driver->queue_count; i++) {
		const VkDeviceQueueInfo2 *info = &driver->queues[i].info;

		if (info->flags == pQueueInfo->flags &&
		    info->queueIndex == pQueueInfo->queueIndex &&
		    info->queueFamilyIndex == pQueueInfo->queueFamilyIndex)
			*pQueue = (VkQueue)&driver->queues[i];
	}
}

void vfio_GetDeviceQueue(VkDevice device, uint32_t queueFamilyIndex, uint32_t queueIndex,
			 VkQueue *pQueue)
{
	VkDeviceQueueInfo2 info = { VK_STRUCTURE_TYPE_DEVICE_QUEUE_INFO_2, NULL, 0,
				    queueFamilyIndex, queueIndex };

	vfio_GetDeviceQueue2(device, &info, pQueue);
}

/* Semaphores if there are any, else fences. */
struct wait {
	const VkSemaphoreWaitInfo *semaphores;
	const VkFence *fences;
	uint32_t fence_count;
	VkBool32 all;
};

/* The host's thread for the lane does the waiting. The main lane may only have a look. */
static VkResult wait_once(VkDevice device, const struct wait *wait, uint64_t timeout)
{
	struct call call;
	struct wire_encoder *e =
		vfio_call_begin(&call, &driver_of(device)->lanes, timeout > 0, WAIT_REPLY_BYTES);
	VkResult value = VK_SUCCESS;

	if (call.lane->index == 0)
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
	for (uint64_t start = bell_now(), waited = 0;; waited = bell_now() - start) {
		VkResult result = wait_once(device, wait, timeout - MIN(waited, timeout));

		if (result != VK_TIMEOUT || bell_now() - start >= timeout)
			return result;
		usleep(CROWDED_PAUSE_MICROSECONDS);
	}
}

VkResult vfio_WaitForFences(VkDevice device, uint32_t fenceCount, const VkFence *pFences,
			    VkBool32 waitAll, uint64_t timeout)
{
	return wait_for(device, &(struct wait){ NULL, pFences, fenceCount, waitAll }, timeout);
}

VkResult vfio_WaitSemaphores(VkDevice device, const VkSemaphoreWaitInfo *pWaitInfo,
			     uint64_t timeout)
{
	return wait_for(device, &(struct wait){ pWaitInfo }, timeout);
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
