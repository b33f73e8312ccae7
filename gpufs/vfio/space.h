/* Hands out ranges of a space, such as a BAR or a slab of memory. Its owner does the locking. */
#pragma once

#include "util/list.h"

struct range {
	struct list link;
	uint64_t offset, size;
};

struct space {
	uint64_t size, used;
	struct list ranges; /* in order of offset */
};

void space_init(struct space *space, uint64_t size);
/* Places the caller's range, until it is given back. False if there is no room. */
bool space_take(struct space *space, struct range *range, uint64_t size, uint64_t alignment);
void space_give(struct space *space, struct range *range);
