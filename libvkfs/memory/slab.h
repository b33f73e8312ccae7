/* Cuts small mappable allocations out of large ones, so they need no reply and no descriptor. */
#pragma once

#include "libvkfs/memory/mapping.h"

/* Pieces are powers of two between these, and aligned to their size. */
#define PIECE_BYTES_MIN ((VkDeviceSize)4096)
#define PIECE_SIZES 9
#define PIECE_BYTES_MAX (PIECE_BYTES_MIN << (PIECE_SIZES - 1))

struct slab {
	struct object object;
	struct list link;
	struct list *bucket;
	struct mapping mapping;
	VkDeviceSize piece_size;
	uint64_t free, all; /* a bit for each piece */
};

struct slabs {
	struct object *device;
	struct lock lock; /* guards every slab, and its mapping */
	/* By memory type and size of piece. Those with a free piece come first. */
	struct list buckets[VK_MAX_MEMORY_TYPES][PIECE_SIZES];
};

void slabs_init(struct slabs *slabs, struct object *device);
/* Lets go of them here. The worker frees its own with the device. */
void slabs_finish(struct slabs *slabs);
VkResult slab_take(struct slabs *slabs, uint32_t type, VkDeviceSize size, struct slab **found,
		   VkDeviceSize *offset);
void slab_give_back(struct slabs *slabs, struct slab *slab, VkDeviceSize offset);
/* Frees the empty ones, which count against a limit as if they were full. */
void slabs_trim(struct slabs *slabs);
