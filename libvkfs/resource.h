/* What libvkfs remembers of buffers, so that making one like the last needs no reply. */
#pragma once

#include "wire/wire.h"

#define KNOWN_BUFFERS 128

struct buffer_key {
	VkDeviceSize size; /* 0 for a buffer that is too unusual to remember */
	VkBufferUsageFlags usage;
	VkBufferCreateFlags flags;
};

struct known_buffer {
	struct buffer_key key;
	VkMemoryRequirements needs; /* with size 0 until the worker has been asked */
	bool prefers_dedicated, requires_dedicated;
};
