/* Fails the call that a test has ordered to fail. */
#include <stdatomic.h>

#include "driver.h"

static _Atomic enum standin_call doomed;
static VkResult doom;

VkResult ordered_result(enum standin_call call)
{
	return atomic_compare_exchange_strong(&doomed, &call, STANDIN_NONE) ? doom : VK_SUCCESS;
}

static VkResult CreateSampler(VkDevice device, const VkSamplerCreateInfo *info,
			      const VkAllocationCallbacks *allocator, VkSampler *sampler)
{
	if (info->maxLod == STANDIN_ORDER) {
		doom = (VkResult)info->mipLodBias;
		doomed = (enum standin_call)info->minLod;
	}
	return REAL(CreateSampler)(device, info, allocator, sampler);
}

#define FALLIBLE(name, parameters, ...)                                           \
	static VkResult name parameters                                           \
	{                                                                         \
		return ordered_result(STANDIN_##name) ?: REAL(name)(__VA_ARGS__); \
	}
#define FALLIBLE_CREATE(Type)                                              \
	FALLIBLE(Create##Type,                                             \
		 (VkDevice device, const Vk##Type##CreateInfo *info,       \
		  const VkAllocationCallbacks *allocator, Vk##Type *made), \
		 device, info, allocator, made)

FALLIBLE_CREATE(DescriptorPool)
FALLIBLE_CREATE(QueryPool)
FALLIBLE(BindBufferMemory,
	 (VkDevice device, VkBuffer buffer, VkDeviceMemory memory, VkDeviceSize at), device, buffer,
	 memory, at)
FALLIBLE(EndCommandBuffer, (VkCommandBuffer commands), commands)
FALLIBLE(WaitForFences,
	 (VkDevice device, uint32_t count, const VkFence *fences, VkBool32 all, uint64_t timeout),
	 device, count, fences, all, timeout)

static VkResult CreateComputePipelines(VkDevice device, VkPipelineCache cache, uint32_t count,
				       const VkComputePipelineCreateInfo *infos,
				       const VkAllocationCallbacks *allocator, VkPipeline *made)
{
	const VkPipelineCreationFeedbackCreateInfo *feedback =
		CHAINED(infos->pNext, PIPELINE_CREATION_FEEDBACK_CREATE_INFO);
	VkResult result = ordered_result(STANDIN_CreateComputePipelines)
				  ?: REAL(CreateComputePipelines)(device, cache, count, infos,
								  allocator, made);

	if (feedback) {
		feedback->pPipelineCreationFeedback->duration = STANDIN_NANOSECONDS;
		for (uint32_t i = 0; i < feedback->pipelineStageCreationFeedbackCount; i++)
			feedback->pPipelineStageCreationFeedbacks[i] =
				*feedback->pPipelineCreationFeedback;
	}
	return result;
}

const struct override failure_overrides[] = {
	OVERRIDE(CreateSampler),	  OVERRIDE(CreateDescriptorPool),
	OVERRIDE(CreateQueryPool),	  OVERRIDE(BindBufferMemory),
	OVERRIDE(EndCommandBuffer),	  OVERRIDE(WaitForFences),
	OVERRIDE(CreateComputePipelines), { 0 },
};
