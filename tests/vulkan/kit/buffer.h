/* Buffers, and the coherent mapped memory under them. */
#pragma once

#include "gpu.h"

#define MAPPED (VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT)

struct buffer {
	VkBuffer handle;
	VkDeviceMemory memory;
	uint32_t *words;
};

uint32_t memory_type(const struct gpu *gpu, uint32_t allowed, VkMemoryPropertyFlags wanted);
uint32_t memory_type_mapped(const struct gpu *gpu, uint32_t allowed);
/* The gpu owns what these return. `next` is the pNext of the allocation or creation. */
VkDeviceMemory memory_make(struct gpu *gpu, VkDeviceSize size, uint32_t type, const void *next);
VkBuffer buffer_make_unbound(struct gpu *gpu, VkDeviceSize size, const void *next);
/* Gives `handle` mapped memory of its own, and leaves the contents alone. */
struct buffer buffer_back(struct gpu *gpu, VkBuffer handle, const void *next);
/* Word i starts as `step` * i. */
struct buffer buffer_make(struct gpu *gpu, size_t words, uint32_t step);
void buffer_destroy(struct gpu *gpu, struct buffer buffer);
void *memory_map(const struct gpu *gpu, VkDeviceMemory memory, VkDeviceSize offset);
