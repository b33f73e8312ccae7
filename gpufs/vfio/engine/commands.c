/* Command pools, which own the handles of their buffers. */
#include "gpufs/vfio/engine.gen.h"

struct command_pool {
	struct object object;
	struct list buffers;
};

VkResult vfio_CreateCommandPool(VkDevice device, const VkCommandPoolCreateInfo *pCreateInfo,
				const VkAllocationCallbacks *pAllocator,
				VkCommandPool *pCommandPool)
{
	struct driver *driver = driver_of(device);
	struct command_pool *pool = vfio_object_new(driver, sizeof(*pool));

	if (!pool)
		return VK_ERROR_OUT_OF_HOST_MEMORY;
	list_init(&pool->buffers);
	*pCommandPool = (VkCommandPool)pool;
	return vfio_object_keep(
		pool, pCommandPool,
		vfio_send_CreateCommandPool(driver, device, pCreateInfo, NULL, pCommandPool));
}

void vfio_DestroyCommandPool(VkDevice device, VkCommandPool commandPool,
			     const VkAllocationCallbacks *pAllocator)
{
	if (!commandPool)
		return;
	vfio_send_DestroyCommandPool(driver_of(device), device, commandPool, NULL);
	vfio_objects_free_all(&((struct command_pool *)commandPool)->buffers);
	vfio_object_free(commandPool);
}

VkResult vfio_AllocateCommandBuffers(VkDevice device,
				     const VkCommandBufferAllocateInfo *pAllocateInfo,
				     VkCommandBuffer *pCommandBuffers)
{
	struct command_pool *pool = (struct command_pool *)pAllocateInfo->commandPool;
	struct driver *driver = driver_of(device);
	uint32_t count = pAllocateInfo->commandBufferCount;

	if (!vfio_objects_new(driver, sizeof(struct object), &pool->buffers, count,
			      pCommandBuffers))
		return VK_ERROR_OUT_OF_HOST_MEMORY;
	VkResult result =
		vfio_send_AllocateCommandBuffers(driver, device, pAllocateInfo, pCommandBuffers);

	if (result < 0)
		vfio_objects_drop(count, pCommandBuffers);
	return result;
}

void vfio_FreeCommandBuffers(VkDevice device, VkCommandPool commandPool,
			     uint32_t commandBufferCount, const VkCommandBuffer *pCommandBuffers)
{
	vfio_send_FreeCommandBuffers(driver_of(device), device, commandPool, commandBufferCount,
				     pCommandBuffers);
	for (uint32_t i = 0; i < commandBufferCount; i++)
		vfio_object_free(pCommandBuffers[i]);
}
