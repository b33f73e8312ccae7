/* The device and its queues. */
#include "gpufs/vfio/engine.gen.h"
#include "gpufs/vfio/engine/memory.h"
#include "gpufs/vfio/engine/physical.h"
#include "gpufs/vfio/venus/commands.h"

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
		queue->info = (VkDeviceQueueInfo2){ VK_STRUCTURE_TYPE_DEVICE_QUEUE_INFO_2,
						    .flags = info->flags,
						    .queueFamilyIndex = info->queueFamilyIndex,
						    .queueIndex = i };
		venus_put_get_queue(vfio_send_begin(&driver->channels), device, &queue->info,
				    driver->queue_count, (VkQueue)queue);
		vfio_send_end(&driver->channels, false);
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
	struct driver *driver = driver_of(device);

	for (uint32_t i = 0; i < driver->queue_count; i++)
		vfio_markers_finish(&driver->queues[i]);
	vfio_slabs_free(driver);
	vfio_send_DestroyDevice(driver, device, NULL);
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
	VkDeviceQueueInfo2 info = { VK_STRUCTURE_TYPE_DEVICE_QUEUE_INFO_2,
				    .queueFamilyIndex = queueFamilyIndex,
				    .queueIndex = queueIndex };

	vfio_GetDeviceQueue2(device, &info, pQueue);
}
