/* What libvkfs remembers of buffers and images. */
#pragma once

#include "libvkfs/api/object.h"

#define KNOWN_BUFFERS 128

struct buffer_key {
	VkDeviceSize size; /* 0 for a buffer that is too unusual to remember */
	VkBufferUsageFlags usage;
	VkBufferCreateFlags flags;
};

/* With this, making a buffer like an earlier one needs no reply. */
struct known_buffer {
	struct buffer_key key;
	VkMemoryRequirements needs; /* with size 0 until the worker has been asked */
	bool prefers_dedicated, requires_dedicated;
};

struct buffer {
	struct object object;
	struct known_buffer known;
};

struct image {
	struct object object;
	_Atomic bool shares_memory; /* the driver has said that it needs no allocation of its own */
	VkFormat format;
	uint32_t layers;
};

/* What a swapchain begins with: all that is needed to make and bind an alias of its images. */
struct swapchain_base {
	struct object object;
	VkImageCreateInfo image_info;
	VkDeviceMemory (*image_memory)(const struct swapchain_base *swapchain, uint32_t index);
};

struct texel_block {
	uint32_t bytes, width, height;
};

/* Generated. Zeroes for a format that the registry lacks. */
struct texel_block texel_block(VkFormat format, VkImageAspectFlags aspect);
