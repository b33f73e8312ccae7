/* A VkDeviceMemory: a block of the driver's, or a piece that the client cut from a slab. */
#pragma once

#include "gpufs/worker/memory/shadow_copy.h"
#include "gpufs/worker/objects/call.h"

struct memory {
	struct object object; /* the base of a piece is its slab */
	VkDeviceSize size, offset;
	bool is_slab;
	bool backs_sparse; /* some of it has been bound to a sparse resource */
	struct block block; /* unless it is a piece */
	struct shadow_range range;
};

/* With id 0, the worker picks one. See block_allocate for the rest. */
VkResult memory_allocate(uint64_t id, VkMemoryAllocateInfo *info, enum block_use use, int fd,
			 struct memory **made, struct fault *fault);
/* NULL if a piece has outlived its slab. */
struct block *memory_block(struct memory *memory);
/* What it takes from the driver. Nothing for a piece. */
VkDeviceSize memory_reserved(const struct memory *memory);
/* Makes sure that its block has this side, and keeps it. */
VkResult memory_need_side(struct memory *memory, enum block_side side, struct fault *fault);
VkResult memory_need_mapped_side(struct memory *memory, struct fault *fault);
/* What the program would see there, or NULL if it cannot be mapped. */
uint8_t *memory_bytes(struct memory *memory);

/* coherence.c. Carries over what was written before a submit or a signal. */
void memory_before_device(const struct call *call);

/*
 * external.c. Where the resource whose handle is at this argument must lie, in memory of this type.
 * That may change its handle, there too, so it comes before any use of the handle with memory.
 */
enum block_side resource_choose_side(struct call *call, void *resource_at, uint32_t type);
/* What a buffer or an image that is not disjoint needs, as a program is told. */
VkMemoryRequirements resource_requirements(const struct object *resource);

/* preinitialized.c. For the old layout of each transition, before the driver sees it. */
void preinitialized_correct(struct call *call, const VkImage *image_at, const VkImageLayout *from);

/* Of this folder. */
void binding_register(void);
void budget_register(void);
void coherence_register(void);
void external_register(void);
void hostcopy_register(void);
void memory_register(void);
void preinitialized_register(void);
