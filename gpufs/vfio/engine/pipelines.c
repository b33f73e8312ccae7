/* Makes pipelines, of which some in a batch may fail. */
#include <stdlib.h>

#include "gpufs/vfio/engine.gen.h"

/* Returns a second list of the new handles, as a reply clears those that failed; or NULL. */
static VkPipeline *begin_batch(VkDevice device, uint32_t count, VkPipeline *pipelines)
{
	if (!vfio_objects_new(driver_of(device), sizeof(struct object), NULL, count, pipelines))
		return NULL;
	VkPipeline *made = calloc(MAX(count, 1), sizeof(*made));

	if (made)
		return memcpy(made, pipelines, count * sizeof(*made));
	vfio_objects_drop(count, pipelines);
	return NULL;
}

/* After an error the host keeps none of the batch, whatever its reply lists. */
static VkResult end_batch(VkPipeline *made, uint32_t count, VkPipeline *pipelines, VkResult result)
{
	for (uint32_t i = 0; i < count; i++) {
		if (result < 0 || !pipelines[i]) {
			vfio_object_free(made[i]);
			pipelines[i] = NULL;
		}
	}
	free(made);
	return result;
}

VkResult vfio_CreateGraphicsPipelines(VkDevice device, VkPipelineCache pipelineCache,
				      uint32_t createInfoCount,
				      const VkGraphicsPipelineCreateInfo *pCreateInfos,
				      const VkAllocationCallbacks *pAllocator,
				      VkPipeline *pPipelines)
{
	VkPipeline *made = begin_batch(device, createInfoCount, pPipelines);

	if (!made)
		return VK_ERROR_OUT_OF_HOST_MEMORY;
	VkResult result =
		vfio_call_CreateGraphicsPipelines(driver_of(device), device, pipelineCache,
						  createInfoCount, pCreateInfos, NULL, pPipelines);

	return end_batch(made, createInfoCount, pPipelines, result);
}

VkResult vfio_CreateComputePipelines(VkDevice device, VkPipelineCache pipelineCache,
				     uint32_t createInfoCount,
				     const VkComputePipelineCreateInfo *pCreateInfos,
				     const VkAllocationCallbacks *pAllocator,
				     VkPipeline *pPipelines)
{
	VkPipeline *made = begin_batch(device, createInfoCount, pPipelines);

	if (!made)
		return VK_ERROR_OUT_OF_HOST_MEMORY;
	VkResult result =
		vfio_call_CreateComputePipelines(driver_of(device), device, pipelineCache,
						 createInfoCount, pCreateInfos, NULL, pPipelines);

	return end_batch(made, createInfoCount, pPipelines, result);
}
