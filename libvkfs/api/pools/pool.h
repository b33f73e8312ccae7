/* What command pools and descriptor pools share: members that are kept for reuse when freed. */
#pragma once

#include "libvkfs/api/object.h"
#include "libvkfs/entries.gen.h"

/* Vulkan lets one thread at a time use a pool, so it has no lock. */
struct pool {
	struct object object;
	VkAllocationCallbacks allocator;
	size_t member_size;
	struct list live, spare;
	uint64_t next_id, end_id, id_batch; /* ids that it has reserved from the connection */
	uint32_t count; /* of live members */
};

struct member {
	struct object object;
	struct list link;
};

void *pool_new(VkDevice device, size_t size, size_t member_size,
	       const VkAllocationCallbacks *given);
/* Frees its members, then itself. */
void pool_free(struct pool *pool, const VkAllocationCallbacks *given);
/* All or none: on failure every handle is null. Each member has a new id. */
VkResult pool_take(struct pool *pool, uint32_t count, void *handles);
/* Skips null handles. */
void pool_give_back(struct pool *pool, uint32_t count, const void *handles);
void pool_give_back_all(struct pool *pool);
/* Frees the spare members. */
void pool_trim(struct pool *pool);
