/* Cuts small mappable allocations out of large ones, so that they need no reply and no descriptor.
 */
#pragma once

#include "libvkfs/object.h"

/* Pieces are powers of two between these, and aligned to their size. */
#define PIECE_BYTES_MIN ((VkDeviceSize)4096)
#define PIECE_SIZES 9
#define PIECE_BYTES_MAX (PIECE_BYTES_MIN << (PIECE_SIZES - 1))

/* The program's view of one allocation of the worker's. It is mapped when first needed. */
struct mapping {
	uint8_t *bytes;
	size_t size;
	_Atomic unsigned users; /* memory objects that the program has mapped in it */
	struct object *followed; /* its memory, if changes.c follows it */
	struct list link;
	unsigned reports;
};

struct slab {
	struct object object;
	struct list link;
	struct list *shelf;
	struct mapping mapping;
	VkDeviceSize piece_size;
	uint64_t free, all; /* a bit for each piece */
};

struct slabs {
	pthread_mutex_t lock; /* guards every slab, and its mapping */
	/* By memory type and size of piece. Those with a free piece come first. */
	struct list shelves[VK_MAX_MEMORY_TYPES][PIECE_SIZES];
};

void slabs_init(struct slabs *slabs);
/* Lets go of them here. The worker frees its own with the device. */
void slabs_finish(struct slabs *slabs);
VkResult slab_take(struct device *device, uint32_t type, VkDeviceSize size, struct slab **found,
		   VkDeviceSize *offset);
void slab_give_back(struct device *device, struct slab *slab, VkDeviceSize offset);

/* memory.c */
void mapping_close(struct mapping *mapping);
