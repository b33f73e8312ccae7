/* Finds room in a space. */
#include "gpufs/vfio/space.h"

void space_init(struct space *space, uint64_t size)
{
	*space = (struct space){ .size = size };
	list_init(&space->ranges);
}

/* Tries the gap that ends at `next`, which is a range or the end of the list. */
static bool take_before(struct space *space, struct list *next, struct range *range,
			uint64_t alignment)
{
	struct range *before = CONTAINER_OF(next->previous, struct range, link);
	uint64_t start = next->previous == &space->ranges ? 0 : before->offset + before->size;
	uint64_t end = next == &space->ranges ? space->size
					      : CONTAINER_OF(next, struct range, link)->offset;

	start = ROUND_UP(start, alignment);
	if (start > end || range->size > end - start)
		return false;
	range->offset = start;
	list_append(next, &range->link);
	space->used += range->size;
	return true;
}

bool space_take(struct space *space, struct range *range, uint64_t size, uint64_t alignment)
{
	struct list *next = &space->ranges;

	if (size > space->size - space->used)
		return false;
	range->size = size;
	/* The gap at the end comes first, so that filling a space takes linear time. */
	do {
		if (take_before(space, next, range, alignment))
			return true;
		next = next->next;
	} while (next != &space->ranges);
	return false;
}

void space_give(struct space *space, struct range *range)
{
	list_remove(&range->link);
	space->used -= range->size;
}
