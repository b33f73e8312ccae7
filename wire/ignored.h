/* Which members of a struct Vulkan reads. The others may hold garbage. */
#pragma once

#include "wire/wire.h"

static inline bool wire_has_sampler(VkDescriptorType type)
{
	return type == VK_DESCRIPTOR_TYPE_SAMPLER ||
	       type == VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER;
}

static inline bool wire_has_image_info(VkDescriptorType type)
{
	return wire_has_sampler(type) || type == VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE ||
	       type == VK_DESCRIPTOR_TYPE_STORAGE_IMAGE ||
	       type == VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT;
}

static inline bool wire_has_buffer_info(VkDescriptorType type)
{
	return type == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER ||
	       type == VK_DESCRIPTOR_TYPE_STORAGE_BUFFER ||
	       type == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC ||
	       type == VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC;
}

static inline bool wire_has_buffer_view(VkDescriptorType type)
{
	return type == VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER ||
	       type == VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER;
}

/* A pipeline's flags, which a struct in its chain may replace. */
static inline uint64_t wire_pipeline_flags(VkPipelineCreateFlags flags, const void *next)
{
#ifdef VK_KHR_maintenance5
	const VkPipelineCreateFlags2CreateInfoKHR *wide =
		CHAINED(next, PIPELINE_CREATE_FLAGS_2_CREATE_INFO_KHR);

	if (wide)
		return wide->flags;
#endif
	return flags;
}

static inline bool wire_is_derivative(VkPipelineCreateFlags flags, const void *next)
{
	return wire_pipeline_flags(flags, next) & VK_PIPELINE_CREATE_DERIVATIVE_BIT;
}
