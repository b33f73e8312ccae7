/* What the stand-in imitates of one driver on one GPU. */
#pragma once

#include <stdbool.h>
#include <vulkan/vulkan_core.h>

#define FAMILIES_MAX 4

struct profile {
	const char *name; /* the value of $STANDIN */
	VkDriverId driver;
	uint32_t vendor;
	VkPhysicalDeviceType kind;
	VkPhysicalDeviceMemoryProperties memory;
	VkDeviceSize granularity; /* bufferImageGranularity */
	bool has_host_extension; /* VK_EXT_external_memory_host */
	/* Masks of memory types. */
	uint32_t host_import_types, tiled_image_types;
	int dma_buf_access; /* O_RDWR, O_RDONLY, or O_WRONLY for one that cannot be mapped */
	struct family {
		VkQueueFlags flags;
		uint32_t queues; /* 0 ends the list */
	} families[FAMILIES_MAX + 1];
};

const struct profile *profile(void);
uint32_t profile_all_types(void);
