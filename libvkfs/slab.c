/* Cuts small mappable allocations out of large ones. */
#include "libvkfs/slab.h"

#include "libvkfs/device.h"

#define SLAB_BYTES_MAX ((VkDeviceSize)4 << 20)
#define PIECES_MAX 64

void slabs_init(struct slabs *slabs)
{
	pthread_mutex_init(&slabs->lock, NULL);
	for (unsigned type = 0; type < VK_MAX_MEMORY_TYPES; type++)
		for (unsigned size = 0; size < PIECE_SIZES; size++)
			list_init(&slabs->shelves[type][size]);
}

static void forget(struct slab *slab)
{
	list_remove(&slab->link);
	mapping_close(&slab->mapping);
	free(slab);
}

void slabs_finish(struct slabs *slabs)
{
	for (unsigned type = 0; type < VK_MAX_MEMORY_TYPES; type++)
		for (unsigned size = 0; size < PIECE_SIZES; size++)
			LIST_EACH (struct slab, slab, &slabs->shelves[type][size], link)
				forget(slab);
}

static void release(struct device *device, struct slab *slab)
{
	changes_forget(&slab->mapping);
	vkfs_send_FreeMemory(device->object.link, HANDLE(device), HANDLE(slab), NULL);
	bell_ring(&device->object.link->ring->work);
	forget(slab);
}

/* A slab outlives the call that made it, so it is not the program's callbacks that give it. */
static VkResult add_slab(struct device *device, uint32_t type, struct list *shelf,
			 VkDeviceSize piece_size, struct slab **made)
{
	struct link *link = device->object.link;
	struct slab *slab = calloc(1, sizeof(*slab));
	unsigned pieces = MIN(SLAB_BYTES_MAX / piece_size, PIECES_MAX);

	if (!slab)
		return VK_ERROR_OUT_OF_HOST_MEMORY;
	object_init(&slab->object, link, link_new_ids(link, 1));
	slab->shelf = shelf;
	slab->mapping.size = pieces * piece_size;
	slab->piece_size = piece_size;
	slab->free = slab->all = UINT64_MAX >> (64 - pieces);
	VkResult result = vkfs_call_AllocateSlabGPUFS(link, HANDLE(device), slab->mapping.size,
						      type, &(VkDeviceMemory){ HANDLE(slab) });

	if (result != VK_SUCCESS) {
		free(slab);
		return result;
	}
	list_append(shelf->next, &slab->link);
	*made = slab;
	return VK_SUCCESS;
}

VkResult slab_take(struct device *device, uint32_t type, VkDeviceSize size, struct slab **found,
		   VkDeviceSize *offset)
{
	VkResult result = VK_SUCCESS;
	unsigned step = 0;

	while (PIECE_BYTES_MIN << step < size)
		step++;
	struct list *shelf = &device->slabs.shelves[type][step];

	pthread_mutex_lock(&device->slabs.lock);
	struct slab *slab = LIST_FIRST(shelf, struct slab, link);

	if (!slab || !slab->free)
		result = add_slab(device, type, shelf, PIECE_BYTES_MIN << step, &slab);
	if (result == VK_SUCCESS) {
		*found = slab;
		*offset = __builtin_ctzl(slab->free) * slab->piece_size;
		slab->free &= slab->free - 1;
		if (!slab->free) {
			list_remove(&slab->link);
			list_append(shelf, &slab->link);
		}
	}
	pthread_mutex_unlock(&device->slabs.lock);
	return result;
}

/* An empty slab is kept only if no other has room, so that a steady loop asks for none. */
void slab_give_back(struct device *device, struct slab *slab, VkDeviceSize offset)
{
	pthread_mutex_lock(&device->slabs.lock);
	slab->free |= (uint64_t)1 << offset / slab->piece_size;
	list_remove(&slab->link);
	struct slab *first = CONTAINER_OF(slab->shelf->next, struct slab, link);
	bool alone = list_is_empty(slab->shelf);

	if (!alone && first->free && slab->free == slab->all) {
		release(device, slab);
	} else {
		list_append(slab->shelf->next, &slab->link);
		if (!alone && first->free == first->all)
			release(device, first);
	}
	pthread_mutex_unlock(&device->slabs.lock);
}
