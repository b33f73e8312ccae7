/* Takes the waits for acquired images out of a submission. */
#include "libvkfs/api/queue/waits.h"
#include "libvkfs/api/queue/sync.h"

static bool is_acquired(VkSemaphore semaphore)
{
	return ((struct semaphore *)semaphore)->acquired;
}

/* A copy of the array without one item. An array that is too short to have it stays as it is. */
static const void *without(struct scratch *scratch, const void *items, uint32_t *count, size_t size,
			   uint32_t index)
{
	char *copy = index < *count ? scratch_copy(scratch, items, *count * size) : NULL;

	if (!copy)
		return items;
	memmove(copy + index * size, copy + (index + 1) * size, (--*count - index) * size);
	return copy;
}

#define DROP(scratch, array, count, index) \
	(array) = without(scratch, array, &(count), sizeof(*(array)), index)

static void drop(struct scratch *scratch, VkSubmitInfo *batch, uint32_t index)
{
	batch->pNext = scratch_chain(scratch, batch->pNext);
	VkTimelineSemaphoreSubmitInfo *values =
		CHAINED(batch->pNext, TIMELINE_SEMAPHORE_SUBMIT_INFO);
	VkDeviceGroupSubmitInfo *group = CHAINED(batch->pNext, DEVICE_GROUP_SUBMIT_INFO);
	uint32_t stage_count = batch->waitSemaphoreCount;

	((struct semaphore *)batch->pWaitSemaphores[index])->acquired = false;
	DROP(scratch, batch->pWaitDstStageMask, stage_count, index);
	DROP(scratch, batch->pWaitSemaphores, batch->waitSemaphoreCount, index);
	if (values)
		DROP(scratch, values->pWaitSemaphoreValues, values->waitSemaphoreValueCount, index);
	if (group)
		DROP(scratch, group->pWaitSemaphoreDeviceIndices, group->waitSemaphoreCount, index);
}

static void drop2(struct scratch *scratch, VkSubmitInfo2 *batch, uint32_t index)
{
	((struct semaphore *)batch->pWaitSemaphoreInfos[index].semaphore)->acquired = false;
	DROP(scratch, batch->pWaitSemaphoreInfos, batch->waitSemaphoreInfoCount, index);
}

const void *waits_drop_acquired(struct scratch *scratch, uint32_t count, const void *infos)
{
	const VkSubmitInfo *batches = infos;
	VkSubmitInfo *copy = NULL;

	for (uint32_t i = 0; i < count; i++)
		for (uint32_t wait = batches[i].waitSemaphoreCount; wait--;)
			if (is_acquired(batches[i].pWaitSemaphores[wait]) &&
			    (copy || (copy = SCRATCH_COPY(scratch, batches, count))))
				drop(scratch, &copy[i], wait);
	return copy ?: batches;
}

const void *waits_drop_acquired2(struct scratch *scratch, uint32_t count, const void *infos)
{
	const VkSubmitInfo2 *batches = infos;
	VkSubmitInfo2 *copy = NULL;

	for (uint32_t i = 0; i < count; i++)
		for (uint32_t wait = batches[i].waitSemaphoreInfoCount; wait--;)
			if (is_acquired(batches[i].pWaitSemaphoreInfos[wait].semaphore) &&
			    (copy || (copy = SCRATCH_COPY(scratch, batches, count))))
				drop2(scratch, &copy[i], wait);
	return copy ?: batches;
}

static void drop_sparse(struct scratch *scratch, VkBindSparseInfo *batch, uint32_t index)
{
	batch->pNext = scratch_chain(scratch, batch->pNext);
	VkTimelineSemaphoreSubmitInfo *values =
		CHAINED(batch->pNext, TIMELINE_SEMAPHORE_SUBMIT_INFO);

	((struct semaphore *)batch->pWaitSemaphores[index])->acquired = false;
	DROP(scratch, batch->pWaitSemaphores, batch->waitSemaphoreCount, index);
	if (values)
		DROP(scratch, values->pWaitSemaphoreValues, values->waitSemaphoreValueCount, index);
}

const void *waits_drop_acquired_sparse(struct scratch *scratch, uint32_t count, const void *infos)
{
	const VkBindSparseInfo *batches = infos;
	VkBindSparseInfo *copy = NULL;

	for (uint32_t i = 0; i < count; i++)
		for (uint32_t wait = batches[i].waitSemaphoreCount; wait--;)
			if (is_acquired(batches[i].pWaitSemaphores[wait]) &&
			    (copy || (copy = SCRATCH_COPY(scratch, batches, count))))
				drop_sparse(scratch, &copy[i], wait);
	return copy ?: batches;
}
