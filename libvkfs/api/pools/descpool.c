/* Descriptor pools. Only the count of sets can fail here: the worker spills for all else. */
#include "libvkfs/api/device.h"
#include "libvkfs/api/pools/descriptor.h"

struct descpool {
	struct pool pool;
	uint32_t max_sets;
	bool has_immutables; /* some live set may hold them */
};

VkResult vkfs_CreateDescriptorPool(VkDevice device, const VkDescriptorPoolCreateInfo *info,
				   const VkAllocationCallbacks *allocator, VkDescriptorPool *handle)
{
	struct descpool *pool = pool_new(device, sizeof(*pool), sizeof(struct descset), allocator);

	*handle = HANDLE(pool);
	if (!pool)
		return VK_ERROR_OUT_OF_HOST_MEMORY;
	pool->max_sets = info->maxSets;
	return object_keep(pool, handle, allocator,
			   vkfs_call_CreateDescriptorPool(object_connection(device), device, info,
							  NULL, handle));
}

static void empty(struct descpool *pool)
{
	if (pool->has_immutables)
		LIST_EACH (struct descset, set, &pool->pool.live, member.link)
			immutables_drop(set->immutables);
	pool->has_immutables = false;
	pool_give_back_all(&pool->pool);
}

void vkfs_DestroyDescriptorPool(VkDevice device, VkDescriptorPool pool,
				const VkAllocationCallbacks *allocator)
{
	if (!pool)
		return;
	vkfs_send_DestroyDescriptorPool(object_connection(device), device, pool, NULL);
	empty(HANDLE(pool));
	pool_free(HANDLE(pool), allocator);
}

VkResult vkfs_ResetDescriptorPool(VkDevice device, VkDescriptorPool pool,
				  VkDescriptorPoolResetFlags flags)
{
	empty(HANDLE(pool));
	return vkfs_send_ResetDescriptorPool(object_connection(device), device, pool, flags);
}

/* A strict program waits for the worker's word, as the shell does. */
static VkResult allocate(struct device *device, const VkDescriptorSetAllocateInfo *info,
			 VkDescriptorSet *handles)
{
	struct descpool *pool = HANDLE(info->descriptorPool);
	struct connection *connection = device->object.connection;
	uint32_t count = info->descriptorSetCount;
	struct scratch scratch;

	if (count > pool->max_sets - pool->pool.count)
		return VK_ERROR_OUT_OF_POOL_MEMORY;
	VkResult result = pool_take(&pool->pool, count, handles);

	if (result != VK_SUCCESS)
		return result;
	if (!connection->strict)
		return vkfs_send_AllocateDescriptorSets(connection, HANDLE(device), info, handles);
	scratch_init(&scratch);
	VkDescriptorSet *answered = SCRATCH_COPY(&scratch, handles, count);

	result = answered ? vkfs_call_AllocateDescriptorSets(connection, HANDLE(device), info,
							     answered)
			  : VK_ERROR_OUT_OF_HOST_MEMORY;
	scratch_finish(&scratch);
	if (result != VK_SUCCESS)
		pool_give_back(&pool->pool, count, handles);
	return result;
}

VkResult vkfs_AllocateDescriptorSets(VkDevice handle, const VkDescriptorSetAllocateInfo *info,
				     VkDescriptorSet *handles)
{
	struct device *device = HANDLE(handle);
	struct descpool *pool = HANDLE(info->descriptorPool);
	VkResult result = allocate(device, info, handles);

	for (uint32_t i = 0; i < info->descriptorSetCount; i++) {
		struct immutables *immutables =
			((struct set_layout *)info->pSetLayouts[i])->immutables;

		if (result != VK_SUCCESS) {
			handles[i] = VK_NULL_HANDLE;
			continue;
		}
		((struct descset *)handles[i])->immutables =
			immutables ? immutables_hold(immutables) : NULL;
		pool->has_immutables |= !!immutables;
	}
	if (result == VK_ERROR_OUT_OF_POOL_MEMORY && device->version < VK_API_VERSION_1_1 &&
	    !device->enabled[EXTENSION_KHR_maintenance1])
		return VK_ERROR_FRAGMENTED_POOL;
	return result;
}

VkResult vkfs_FreeDescriptorSets(VkDevice device, VkDescriptorPool pool, uint32_t count,
				 const VkDescriptorSet *handles)
{
	vkfs_send_FreeDescriptorSets(object_connection(device), device, pool, count, handles);
	for (uint32_t i = 0; i < count; i++)
		if (handles[i])
			immutables_drop(((struct descset *)handles[i])->immutables);
	pool_give_back(HANDLE(pool), count, handles);
	return VK_SUCCESS;
}
