/* What a program is offered of the driver's memory types. The indices are always the driver's. */
#pragma once

#include "gpufs/worker/objects/worker.h"

/* Each mask has a bit for each index. docs/memory.md has the rules that fill them. */
struct memory_types {
	VkPhysicalDeviceMemoryProperties offered;
	/* The type that is allocated: the same, or a cached one of the same heap. */
	uint32_t source[VK_MAX_MEMORY_TYPES];
	uint32_t mappable; /* by the program */
	uint32_t shared; /* those of them that need no copying */
	uint32_t withheld; /* no resource allows them */
	bool driver_clears; /* new memory never holds another process's bytes */
};

/* Set before any other thread starts. */
extern struct memory_types memory_types;

/* `shared` has the types that worker.sharing is to be used for, as the probe has found. */
void memory_types_plan(uint32_t shared);
/* Those that have all of these flags, by the driver's own table. */
uint32_t memory_types_with(VkMemoryPropertyFlags flags);
/* The driver's flags of the memory that an allocation of this type gets. */
VkMemoryPropertyFlags memory_type_flags(uint32_t type);
/* Whether it lies on a discrete card. */
bool memory_type_is_video(uint32_t type);
/* The first of the allowed types that has `needed`, and if it can be, `wanted` too. */
uint32_t choose_memory_type(uint32_t allowed, VkMemoryPropertyFlags needed,
			    VkMemoryPropertyFlags wanted);
