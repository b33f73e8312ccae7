/* An allocation from the driver, and the ways in which a client and the worker reach its bytes. */
#pragma once

#include "gpufs/worker/memory/sharing.h"

/*
 * Vulkan lets only a resource that was made for external memory lie in it, and that can cost an
 * image its compression. So a block of an external type has two allocations, each made when it is
 * first needed: the external one, and a plain one for tiled images. A block of any other type has
 * only the plain one.
 */
enum block_side {
	BLOCK_PLAIN,
	BLOCK_EXTERNAL,
	BLOCK_SIDES,
};

struct block {
	VkDeviceMemory handles[BLOCK_SIDES];
	enum block_side mapped_side; /* the one whose bytes the host sees */
	bool mapped_side_used; /* it has been bound or shared, so it must stay */
	VkMemoryAllocateFlags flags;
	VkDeviceSize asked, size; /* `size` is whole pages */
	uint32_t type; /* as the program named it */
	bool copied;
	int fd; /* a memfd, while a client may still ask for it; else -1 */
	uint8_t *client_map; /* the worker's view of what a client maps */
	uint8_t *device_map, *shadow; /* the driver's mapping, and for copying a third copy */
	int error; /* the errno of a system call that has just failed for it, or 0 */
	bool reported; /* the client says which bytes it has written */
	bool device_wrote; /* of a copied block: the device may have written to it */
};

enum block_use {
	BLOCK_FOR_CLIENT,
	BLOCK_FOR_TILED_IMAGE, /* a client's, dedicated to a resource that is not external */
	BLOCK_FOR_WORKER, /* no client will map it */
};

/* May change `info` and its chain. Takes `fd`, which is -1 unless the memory is imported. */
VkResult block_allocate(struct block *block, VkMemoryAllocateInfo *info, enum block_use use,
			int fd);
/* Makes the side that it lacks. */
VkResult block_add_side(struct block *block, enum block_side side);
void block_free_side(struct block *block, enum block_side side);
void block_free(struct block *block);
/* Returns `result`. If a system call made it a failure, `fault` gets the cause. */
VkResult block_explain(struct block *block, VkResult result, struct fault *fault);
/* Whether any block is copied. */
bool blocks_are_copied(void);

/* These need the mapped side. This makes `client_map` ready. */
VkResult block_share(struct block *block);
/* What a client maps, at `offset`. The caller owns the descriptor. */
VkResult block_export(struct block *block, int *fd, uint64_t *offset);
/* No client will ask for the descriptor again. */
void block_close_fd(struct block *block);
/* The bytes as the device has them, or as near as the worker can see; NULL if it cannot. */
uint8_t *block_bytes(struct block *block);
/* Makes what was written to those bytes, or what the device wrote, visible to the other. */
void block_sync(const struct block *block, VkDeviceSize offset, VkDeviceSize size,
		enum mirror_way way);
