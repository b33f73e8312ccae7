/* Reads query results. Only what Vulkan says is written may reach the program's memory. */
#include "libvkfs/api/device.h"
#include "libvkfs/api/scratch.h"
#include "libvkfs/entries.gen.h"

struct query_pool {
	struct object object;
	uint32_t values; /* in each query's result */
};

VkResult vkfs_CreateQueryPool(VkDevice device, const VkQueryPoolCreateInfo *info,
			      const VkAllocationCallbacks *allocator, VkQueryPool *handle)
{
	struct query_pool *pool = object_new(device, sizeof(*pool), allocator);

	*handle = HANDLE(pool);
	if (!pool)
		return VK_ERROR_OUT_OF_HOST_MEMORY;
	if (info->queryType == VK_QUERY_TYPE_PIPELINE_STATISTICS)
		pool->values = __builtin_popcount(info->pipelineStatistics);
	else
		pool->values =
			info->queryType == VK_QUERY_TYPE_TRANSFORM_FEEDBACK_STREAM_EXT ? 2 : 1;
	return object_keep(
		pool, handle, allocator,
		vkfs_call_CreateQueryPool(object_connection(device), device, info, NULL, handle));
}

VkResult vkfs_GetQueryPoolResults(VkDevice device, VkQueryPool pool, uint32_t first, uint32_t count,
				  size_t size, void *data, VkDeviceSize stride,
				  VkQueryResultFlags flags)
{
	size_t word = flags & VK_QUERY_RESULT_64_BIT ? 8 : 4;
	size_t values = ((struct query_pool *)pool)->values * word, packed = values + word;
	struct scratch scratch;

	if (!count)
		return VK_SUCCESS;
	scratch_init(&scratch);
	uint8_t *results = scratch_take(&scratch, count * packed);
	VkResult result = results ? vkfs_call_GetQueryPoolResults(
					    object_connection(device), device, pool, first, count,
					    count * packed, results, packed,
					    flags | VK_QUERY_RESULT_WITH_AVAILABILITY_BIT)
				  : VK_ERROR_OUT_OF_HOST_MEMORY;

	for (uint32_t i = 0; result >= 0 && i < count; i++) {
		const uint8_t *from = results + i * packed;
		uint8_t *to = (uint8_t *)data + i * stride;
		uint64_t available = 0;

		memcpy(&available, from + values, word);
		if (available || flags & VK_QUERY_RESULT_PARTIAL_BIT)
			memcpy(to, from, values);
		if (flags & VK_QUERY_RESULT_WITH_AVAILABILITY_BIT)
			memcpy(to + values, from + values, word);
	}
	host_imports_to_host(&device_of(device)->host_imports);
	scratch_finish(&scratch);
	return result;
}
