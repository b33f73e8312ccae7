/* VkFFT behind a C interface, since its header compiles only as C++. */
#pragma once

#include <vulkan/vulkan.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The caller owns all of it. */
struct transform {
	VkPhysicalDevice physical;
	VkDevice device;
	VkQueue queue;
	VkCommandPool pool;
	VkFence fence;
	VkBuffer buffer; /* of complex floats, transformed in place */
	uint64_t points;
	VkCommandBuffer commands; /* recording */
	/* Submits `commands`, and waits. */
	void (*finish)(void *user, VkCommandBuffer commands);
	void *user;
};

/* Returns 0, or a VkFFTResult. */
int transform_forward(struct transform *transform);

#ifdef __cplusplus
}
#endif
