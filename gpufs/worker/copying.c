/* Keeps the client's copy of memory equal to the device's, where they cannot share one. */
#include "gpufs/worker/copying.h"

/* Queue threads mirror too, and must not wait for the context's lock. */
static pthread_mutex_t watches_lock = PTHREAD_MUTEX_INITIALIZER;
static struct list watches = LIST_EMPTY(watches);
static _Atomic unsigned watch_count;

static void (*carrier)(const struct watch *watch);

void copying_carry_with(void (*carry)(const struct watch *watch))
{
	sharing_by_copy(true);
	carrier = carry;
}

static void mirror(const struct watch *watch, enum mirror_way way)
{
	const struct block *block = watch->block;
	VkDeviceSize at = watch->offset;

	if (way == MIRROR_TO_DEVICE && carrier)
		carrier(watch);
	else if (way == MIRROR_TO_DEVICE && !sharing_by_engine())
		mirror_changes(block->client_map + at, block->shadow + at, block->device_map + at,
			       watch->size);
	block_sync(block, at, watch->size, way);
	if (way == MIRROR_TO_CLIENT && !sharing_by_engine())
		mirror_changes(block->device_map + at, block->shadow + at, block->client_map + at,
			       watch->size);
}

/* A trace wants each change under the name of its piece, so there the worker looks for itself. */
void copying_report(struct block *block, VkDeviceSize offset, VkDeviceSize size)
{
	if (carrier || !block_is_copied(block))
		return;
	pthread_mutex_lock(&watches_lock);
	block->reported = true;
	if (size)
		mirror(&(struct watch){ .block = block, offset, size }, MIRROR_TO_DEVICE);
	pthread_mutex_unlock(&watches_lock);
}

void watch_start(struct watch *watch, struct block *block, VkDeviceSize offset, VkDeviceSize size)
{
	if (watch->block || !block_is_copied(block))
		return;
	watch->offset = offset;
	watch->size = size;
	watch->block = block;
	pthread_mutex_lock(&watches_lock);
	list_append(&watches, &watch->link);
	watch_count++;
	mirror(watch, MIRROR_TO_CLIENT);
	pthread_mutex_unlock(&watches_lock);
}

void watch_stop(struct watch *watch, bool keep)
{
	if (!watch->block)
		return;
	pthread_mutex_lock(&watches_lock);
	if (keep)
		mirror(watch, MIRROR_TO_DEVICE);
	list_remove(&watch->link);
	watch_count--;
	pthread_mutex_unlock(&watches_lock);
	watch->block = NULL;
}

void watch_expose(struct watch *watch, VkDeviceSize offset, VkDeviceSize size, bool new_writer)
{
	VkDeviceSize end = offset + MIN(size, UINT64_MAX - offset);

	pthread_mutex_lock(&watches_lock);
	watch->exposed_from = watch->writers ? MIN(watch->exposed_from, offset) : offset;
	watch->exposed_to = watch->writers ? MAX(watch->exposed_to, end) : end;
	watch->writers += new_writer;
	pthread_mutex_unlock(&watches_lock);
}

void watch_cover(struct watch *watch)
{
	pthread_mutex_lock(&watches_lock);
	watch->writers--;
	pthread_mutex_unlock(&watches_lock);
}

static void mirror_exposed(const struct watch *watch)
{
	VkDeviceSize from = MAX(watch->exposed_from, watch->offset);
	VkDeviceSize to = MIN(watch->exposed_to, watch->offset + watch->size);

	if (watch->writers && from < to)
		mirror(&(struct watch){ .block = watch->block, from, to - from }, MIRROR_TO_CLIENT);
}

void copying_mirror_expected(enum mirror_way way)
{
	if (!watch_count)
		return;
	pthread_mutex_lock(&watches_lock);
	LIST_EACH (struct watch, watch, &watches, link) {
		if (way == MIRROR_TO_CLIENT) {
			mirror_exposed(watch);
		} else if (!watch->block->reported || watch->touched) {
			watch->touched = false;
			mirror(watch, way);
		}
	}
	pthread_mutex_unlock(&watches_lock);
}

void copying_mirror(enum mirror_way way)
{
	if (!watch_count)
		return;
	pthread_mutex_lock(&watches_lock);
	LIST_EACH (struct watch, watch, &watches, link)
		mirror(watch, way);
	pthread_mutex_unlock(&watches_lock);
}
