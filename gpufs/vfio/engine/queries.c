/*
 * Reads query results. A reply fills all of its buffer, where Vulkan leaves alone the gaps and the
 * results that are not ready. So they are fetched packed, with their availability, and spread out.
 */
#include <stdlib.h>

#include "gpufs/vfio/engine.gen.h"

struct query_pool {
	struct object object;
	uint32_t values; /* in one query's result */
};

static uint32_t count_values(const VkQueryPoolCreateInfo *info)
{
	if (info->queryType == VK_QUERY_TYPE_PIPELINE_STATISTICS)
		return __builtin_popcount(info->pipelineStatistics);
	return info->queryType == VK_QUERY_TYPE_TRANSFORM_FEEDBACK_STREAM_EXT ? 2 : 1;
}

VkResult vfio_CreateQueryPool(VkDevice device, const VkQueryPoolCreateInfo *pCreateInfo,
			      const VkAllocationCallbacks *pAllocator, VkQueryPool *pQueryPool)
{
	struct driver *driver = driver_of(device);
	struct query_pool *pool = vfio_object_new(driver, sizeof(*pool));

	if (!pool)
		return VK_ERROR_OUT_OF_HOST_MEMORY;
	pool->values = count_values(pCreateInfo);
	*pQueryPool = (VkQueryPool)pool;
	return vfio_object_keep(
		pool, pQueryPool,
		vfio_call_CreateQueryPool(driver, device, pCreateInfo, NULL, pQueryPool));
}

VkResult vfio_GetQueryPoolResults(VkDevice device, VkQueryPool queryPool, uint32_t firstQuery,
				  uint32_t queryCount, size_t dataSize, void *pData,
				  VkDeviceSize stride, VkQueryResultFlags flags)
{
	size_t word = flags & VK_QUERY_RESULT_64_BIT ? 8 : 4;
	size_t values = ((struct query_pool *)queryPool)->values * word, step = values + word;
	size_t wanted = flags & VK_QUERY_RESULT_WITH_AVAILABILITY_BIT ? step : values;

	if (!queryCount)
		return VK_SUCCESS;
	if (wanted > dataSize ||
	    (queryCount > 1 && stride > (dataSize - wanted) / (queryCount - 1)))
		return VK_ERROR_UNKNOWN;
	uint8_t *packed = calloc(queryCount, step);

	if (!packed)
		return VK_ERROR_OUT_OF_HOST_MEMORY;
	VkResult result = vfio_call_GetQueryPoolResults(
		driver_of(device), device, queryPool, firstQuery, queryCount, queryCount * step,
		packed, step, flags | VK_QUERY_RESULT_WITH_AVAILABILITY_BIT);

	for (uint32_t i = 0; result >= 0 && i < queryCount; i++) {
		const uint8_t *from = packed + i * step;
		bool written = wire_load32(from + values) || (flags & VK_QUERY_RESULT_PARTIAL_BIT);
		size_t skipped = written ? 0 : values;

		memcpy((uint8_t *)pData + i * stride + skipped, from + skipped, wanted - skipped);
	}
	free(packed);
	return result;
}
