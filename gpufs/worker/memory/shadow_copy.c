/* Keeps the client's copy of memory equal to the device's, where they cannot share one. */
#include "gpufs/worker/memory/shadow_copy.h"

/* Queue threads mirror too, and must not wait for the context's lock. */
static pthread_mutex_t ranges_lock = PTHREAD_MUTEX_INITIALIZER;
static struct list ranges = LIST_EMPTY(ranges);
static _Atomic unsigned range_count;

static void (*uploader)(const struct shadow_range *range);

void shadow_copy_set_uploader(void (*upload)(const struct shadow_range *range))
{
	sharing_by_copy(true);
	uploader = upload;
}

static void mirror(const struct shadow_range *range, enum mirror_way way)
{
	const struct block *block = range->block;
	VkDeviceSize at = range->offset;

	if (way == MIRROR_TO_DEVICE && uploader)
		uploader(range);
	else if (way == MIRROR_TO_DEVICE && !sharing_by_engine())
		mirror_changes(block->client_map + at, block->shadow + at, block->device_map + at,
			       range->size);
	block_sync(block, at, range->size, way);
	if (way == MIRROR_TO_CLIENT && !sharing_by_engine())
		mirror_changes(block->device_map + at, block->shadow + at, block->client_map + at,
			       range->size);
}

/* A trace wants each change under the name of its piece, so there the worker looks for itself. */
void shadow_copy_report(struct block *block, VkDeviceSize offset, VkDeviceSize size)
{
	if (uploader || !block->copied)
		return;
	pthread_mutex_lock(&ranges_lock);
	block->reported = true;
	if (size)
		mirror(&(struct shadow_range){ .block = block, .offset = offset, .size = size },
		       MIRROR_TO_DEVICE);
	pthread_mutex_unlock(&ranges_lock);
}

void shadow_range_start(struct shadow_range *range, struct block *block, VkDeviceSize offset,
			VkDeviceSize size)
{
	if (range->block || !block->copied)
		return;
	range->offset = offset;
	range->size = size;
	range->block = block;
	pthread_mutex_lock(&ranges_lock);
	list_append(&ranges, &range->link);
	range_count++;
	if (block->device_wrote || sharing_by_engine())
		mirror(range, MIRROR_TO_CLIENT);
	pthread_mutex_unlock(&ranges_lock);
}

void shadow_range_stop(struct shadow_range *range, bool keep)
{
	if (!range->block)
		return;
	pthread_mutex_lock(&ranges_lock);
	if (keep)
		mirror(range, MIRROR_TO_DEVICE);
	list_remove(&range->link);
	range_count--;
	pthread_mutex_unlock(&ranges_lock);
	range->block = NULL;
}

void shadow_range_add_writer(struct shadow_range *range, VkDeviceSize offset, VkDeviceSize size,
			     bool new_writer)
{
	VkDeviceSize end = offset + MIN(size, UINT64_MAX - offset);

	pthread_mutex_lock(&ranges_lock);
	range->written_from = range->writers ? MIN(range->written_from, offset) : offset;
	range->written_to = range->writers ? MAX(range->written_to, end) : end;
	range->writers += new_writer;
	pthread_mutex_unlock(&ranges_lock);
}

void shadow_range_remove_writer(struct shadow_range *range)
{
	pthread_mutex_lock(&ranges_lock);
	range->writers--;
	pthread_mutex_unlock(&ranges_lock);
}

static void mirror_written(const struct shadow_range *range)
{
	VkDeviceSize from = MAX(range->written_from, range->offset);
	VkDeviceSize to = MIN(range->written_to, range->offset + range->size);

	if (range->writers && from < to)
		mirror(&(struct shadow_range){ .block = range->block,
					       .offset = from,
					       .size = to - from },
		       MIRROR_TO_CLIENT);
}

void shadow_copy_mirror_expected(enum mirror_way way)
{
	if (!range_count)
		return;
	pthread_mutex_lock(&ranges_lock);
	LIST_EACH (struct shadow_range, range, &ranges, link) {
		if (way == MIRROR_TO_CLIENT) {
			mirror_written(range);
		} else if (!range->block->reported || range->touched) {
			range->touched = false;
			mirror(range, way);
		}
	}
	pthread_mutex_unlock(&ranges_lock);
}

void shadow_copy_mirror(enum mirror_way way)
{
	if (!range_count)
		return;
	pthread_mutex_lock(&ranges_lock);
	LIST_EACH (struct shadow_range, range, &ranges, link)
		mirror(range, way);
	pthread_mutex_unlock(&ranges_lock);
}
