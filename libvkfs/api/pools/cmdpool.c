/* Command pools and buffers. Their states are the worker's to keep; here are only the handles. */
#include "libvkfs/api/pools/pool.h"
#include "libvkfs/api/scratch.h"

struct cmdbuf {
	struct member member;
	bool secondary;
};

VkResult vkfs_CreateCommandPool(VkDevice device, const VkCommandPoolCreateInfo *info,
				const VkAllocationCallbacks *allocator, VkCommandPool *handle)
{
	*handle = pool_new(device, sizeof(struct pool), sizeof(struct cmdbuf), allocator);
	return *handle ? vkfs_send_CreateCommandPool(object_connection(device), device, info, NULL,
						     handle)
		       : VK_ERROR_OUT_OF_HOST_MEMORY;
}

void vkfs_DestroyCommandPool(VkDevice device, VkCommandPool pool,
			     const VkAllocationCallbacks *allocator)
{
	if (!pool)
		return;
	vkfs_send_DestroyCommandPool(object_connection(device), device, pool, NULL);
	pool_free(HANDLE(pool), allocator);
}

VkResult vkfs_ResetCommandPool(VkDevice device, VkCommandPool pool, VkCommandPoolResetFlags flags)
{
	struct connection *connection = object_connection(device);

	vkfs_send_ResetCommandPool(connection, device, pool, flags);
	if (flags & VK_COMMAND_POOL_RESET_RELEASE_RESOURCES_BIT) {
		pool_trim(HANDLE(pool));
		eventcount_signal(&connection->ring->work);
	}
	return VK_SUCCESS;
}

void vkfs_TrimCommandPool(VkDevice device, VkCommandPool pool, VkCommandPoolTrimFlags flags)
{
	vkfs_send_TrimCommandPool(object_connection(device), device, pool, flags);
	pool_trim(HANDLE(pool));
}

VkResult vkfs_AllocateCommandBuffers(VkDevice device, const VkCommandBufferAllocateInfo *info,
				     VkCommandBuffer *handles)
{
	VkResult result = pool_take(HANDLE(info->commandPool), info->commandBufferCount, handles);

	if (result != VK_SUCCESS)
		return result;
	for (uint32_t i = 0; i < info->commandBufferCount; i++)
		((struct cmdbuf *)handles[i])->secondary =
			info->level == VK_COMMAND_BUFFER_LEVEL_SECONDARY;
	return vkfs_send_AllocateCommandBuffers(object_connection(device), device, info, handles);
}

void vkfs_FreeCommandBuffers(VkDevice device, VkCommandPool pool, uint32_t count,
			     const VkCommandBuffer *handles)
{
	vkfs_send_FreeCommandBuffers(object_connection(device), device, pool, count, handles);
	pool_give_back(HANDLE(pool), count, handles);
}

/* What a buffer inherits is read only as far as its level and usage say. */
static const VkCommandBufferInheritanceInfo *clean_inheritance(struct scratch *scratch,
							       const VkCommandBufferBeginInfo *info)
{
	VkCommandBufferInheritanceInfo *copy = SCRATCH_COPY(scratch, info->pInheritanceInfo, 1);

	if (!copy)
		return NULL;
	bool continues = info->flags & VK_COMMAND_BUFFER_USAGE_RENDER_PASS_CONTINUE_BIT;

	copy->pNext = scratch_chain(scratch, copy->pNext);
	if (!continues)
		copy->renderPass = VK_NULL_HANDLE;
	if (!copy->renderPass)
		copy->framebuffer = VK_NULL_HANDLE;
	if (!continues || copy->renderPass)
		wire_chain_remove(copy,
				  VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_RENDERING_INFO);
	return copy;
}

VkResult vkfs_BeginCommandBuffer(VkCommandBuffer handle, const VkCommandBufferBeginInfo *given)
{
	VkCommandBufferBeginInfo info = *given;
	struct scratch scratch;

	scratch_init(&scratch);
	info.pInheritanceInfo =
		((struct cmdbuf *)handle)->secondary ? clean_inheritance(&scratch, given) : NULL;
	VkResult result = scratch.failed ? VK_ERROR_OUT_OF_HOST_MEMORY
					 : vkfs_send_BeginCommandBuffer(object_connection(handle),
									handle, &info);

	scratch_finish(&scratch);
	return result;
}
