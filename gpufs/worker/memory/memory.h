/* A VkDeviceMemory: a block of the driver's, or a piece that the client cut from a slab. */
#pragma once

#include "gpufs/worker/memory/shadow_copy.h"
#include "gpufs/worker/objects/call.h"

struct memory {
	struct object object; /* the base of a piece is its slab */
	VkDeviceSize size, offset;
	bool is_slab;
	struct block block; /* unless it is a piece */
	struct shadow_range range;
};

/* With id 0, the worker picks one. See block_allocate for the rest. */
VkResult memory_allocate(uint64_t id, VkMemoryAllocateInfo *info, int fd, struct memory **made,
			 struct fault *fault);
/* NULL if a piece has outlived its slab. */
struct block *memory_block(struct memory *memory);
/* What the program would see there, or NULL if it cannot be mapped. */
uint8_t *memory_bytes(struct memory *memory);
/* Carries over what was written before a submit or a signal. */
void memory_before_device(const struct call *call);

/* binding.c */
/* As vkCreateBuffer, for a buffer that may come to lie in shared memory. */
VkResult buffer_create_handle(const VkBufferCreateInfo *info, VkBuffer *handle);

/* Of this folder. */
void binding_register(void);
void budget_register(void);
void hostcopy_register(void);
void memory_register(void);
