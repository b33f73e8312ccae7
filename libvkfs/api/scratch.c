/* Memory that lasts for one call. */
#include "libvkfs/api/scratch.h"

#include <stdlib.h>

void *scratch_take(struct scratch *scratch, size_t size)
{
	size = ROUND_UP(size, 8);
	if (size <= sizeof(scratch->bytes) - scratch->used) {
		scratch->used += size;
		return scratch->bytes + scratch->used - size;
	}
	void **block = malloc(sizeof(void *) + size);

	if (!block) {
		scratch->failed = true;
		return NULL;
	}
	*block = scratch->blocks;
	scratch->blocks = block;
	return block + 1;
}

void *scratch_copy(struct scratch *scratch, const void *from, size_t size)
{
	void *copy = from ? scratch_take(scratch, size) : NULL;

	return copy ? memcpy(copy, from, size) : NULL;
}

void *scratch_chain(struct scratch *scratch, const void *next)
{
	VkBaseOutStructure head, *last = &head;

	for (const VkBaseInStructure *link = next; link; link = link->pNext) {
		size_t size = struct_size(link->sType);

		if (size && (last->pNext = scratch_copy(scratch, link, size)))
			last = last->pNext;
	}
	last->pNext = NULL;
	return head.pNext;
}
