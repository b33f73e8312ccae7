/* Cuts small mappable allocations out of large ones. */
#include "libvkfs/memory/slab.h"

#include <stdlib.h>

#include "libvkfs/entries.gen.h"
#include "libvkfs/memory/dirty_pages.h"

#define SLAB_BYTES_MAX ((VkDeviceSize)4 << 20)
#define PIECES_MAX 64

void slabs_init(struct slabs *slabs, struct object *device)
{
	slabs->device = device;
	lock_init(&slabs->lock, LOCK_BLOCKING);
	for (unsigned type = 0; type < VK_MAX_MEMORY_TYPES; type++)
		for (unsigned size = 0; size < PIECE_SIZES; size++)
			list_init(&slabs->buckets[type][size]);
}

static void forget(struct slab *slab)
{
	list_remove(&slab->link);
	mapping_close(&slab->mapping);
	free(slab);
}

void slabs_finish(struct slabs *slabs)
{
	lock_finish(&slabs->lock);
	if (slabs->device->connection->inherited)
		return;
	for (unsigned type = 0; type < VK_MAX_MEMORY_TYPES; type++)
		for (unsigned size = 0; size < PIECE_SIZES; size++)
			LIST_EACH (struct slab, slab, &slabs->buckets[type][size], link)
				forget(slab);
}

static void release(struct slabs *slabs, struct slab *slab)
{
	dirty_pages_untrack(&slab->mapping);
	vkfs_send_FreeMemory(slabs->device->connection, HANDLE(slabs->device), HANDLE(slab), NULL);
	eventcount_signal(&slabs->device->connection->ring->work);
	forget(slab);
}

/* A slab outlives the call that made it, so it is not the program's callbacks that give it. */
static VkResult add_slab(struct slabs *slabs, uint32_t type, struct list *bucket,
			 VkDeviceSize piece_size, struct slab **made)
{
	struct connection *connection = slabs->device->connection;
	struct slab *slab = calloc(1, sizeof(*slab));
	unsigned pieces = MIN(SLAB_BYTES_MAX / piece_size, PIECES_MAX);

	if (!slab)
		return VK_ERROR_OUT_OF_HOST_MEMORY;
	object_init(&slab->object, connection, connection_new_ids(connection, 1));
	slab->bucket = bucket;
	slab->mapping.size = pieces * piece_size;
	slab->piece_size = piece_size;
	slab->free = slab->all = UINT64_MAX >> (64 - pieces);
	VkResult result =
		vkfs_call_AllocateSlabGPUFS(connection, HANDLE(slabs->device), slab->mapping.size,
					    type, &(VkDeviceMemory){ HANDLE(slab) });

	if (result != VK_SUCCESS) {
		free(slab);
		return result;
	}
	list_append(bucket->next, &slab->link);
	*made = slab;
	return VK_SUCCESS;
}

VkResult slab_take(struct slabs *slabs, uint32_t type, VkDeviceSize size, struct slab **found,
		   VkDeviceSize *offset)
{
	VkResult result = VK_SUCCESS;
	unsigned step = 0;

	if (slabs->device->connection->inherited)
		return VK_ERROR_DEVICE_LOST;
	while (PIECE_BYTES_MIN << step < size)
		step++;
	struct list *bucket = &slabs->buckets[type][step];

	lock_take(&slabs->lock);
	struct slab *slab = LIST_FIRST(bucket, struct slab, link);

	if (!slab || !slab->free)
		result = add_slab(slabs, type, bucket, PIECE_BYTES_MIN << step, &slab);
	if (result == VK_SUCCESS) {
		*found = slab;
		*offset = __builtin_ctzl(slab->free) * slab->piece_size;
		slab->free &= slab->free - 1;
		if (!slab->free) {
			list_remove(&slab->link);
			list_append(bucket, &slab->link);
		}
	}
	lock_release(&slabs->lock);
	return result;
}

/* An empty slab is kept only if no other has room, so that a steady loop asks for none. */
void slab_give_back(struct slabs *slabs, struct slab *slab, VkDeviceSize offset)
{
	if (slabs->device->connection->inherited)
		return;
	lock_take(&slabs->lock);
	slab->free |= (uint64_t)1 << offset / slab->piece_size;
	list_remove(&slab->link);
	struct slab *first = CONTAINER_OF(slab->bucket->next, struct slab, link);
	bool alone = list_is_empty(slab->bucket);

	if (!alone && first->free && slab->free == slab->all) {
		release(slabs, slab);
	} else {
		list_append(slab->bucket->next, &slab->link);
		if (!alone && first->free == first->all)
			release(slabs, first);
	}
	lock_release(&slabs->lock);
}

void slabs_trim(struct slabs *slabs)
{
	lock_take(&slabs->lock);
	for (unsigned type = 0; type < VK_MAX_MEMORY_TYPES; type++)
		for (unsigned size = 0; size < PIECE_SIZES; size++)
			LIST_EACH (struct slab, slab, &slabs->buckets[type][size], link)
				if (slab->free == slab->all)
					release(slabs, slab);
	lock_release(&slabs->lock);
}
