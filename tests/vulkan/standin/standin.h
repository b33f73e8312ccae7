/*
 * A driver for workers under test: lavapipe, made to have the memory of a discrete GPU, and to
 * fail a call when it is asked to.
 */
#pragma once

#include <vulkan/vulkan_core.h>

/*
 * A sampler with this maxLod is an order. The next call that its minLod names gives its
 * mipLodBias as the result.
 */
#define STANDIN_ORDER 12345
/* What it says that making any compute pipeline took. */
#define STANDIN_NANOSECONDS 77

enum standin_call {
	STANDIN_NONE,
	STANDIN_AllocateMemory,
	STANDIN_CreateBuffer,
	STANDIN_CreateComputePipelines,
	STANDIN_CreateDescriptorPool,
	STANDIN_CreateQueryPool,
	STANDIN_BindBufferMemory,
	STANDIN_EndCommandBuffer,
	STANDIN_QueueSubmit,
	STANDIN_WaitForFences,
};

struct override {
	const char *name; /* NULL ends a list */
	PFN_vkVoidFunction function;
};

/* clang-format off */
#define OVERRIDE(name) { "vk" #name, (PFN_vkVoidFunction)(name) }
/* clang-format on */
#define REAL(name) ((PFN_vk##name)real_function("vk" #name))

extern const struct override failure_overrides[], memory_overrides[];

PFN_vkVoidFunction real_function(const char *name);
/* The result that was ordered for this call, once; else VK_SUCCESS. */
VkResult ordered_result(enum standin_call call);
