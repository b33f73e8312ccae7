/*
 * With copy sharing, tells the worker which pages of mapped memory the program has written, so
 * that it need not compare them all. Where the kernel cannot say, nothing is told, and it does.
 */
#pragma once

#include "libvkfs/memory/mapping.h"

struct dirty_pages {
	const struct connection *connection;
	struct lock lock; /* guards the rest, and the mappings' fields for it */
	struct list mappings;
	_Atomic unsigned count;
	bool tried;
	int faults, pagemap; /* open if `tried`, unless -1 */
};

void dirty_pages_init(struct dirty_pages *dirty_pages, const struct connection *connection);
void dirty_pages_finish(struct dirty_pages *dirty_pages);
/* For a new mapping of copied memory, which only this program will write. */
void dirty_pages_track(struct dirty_pages *dirty_pages, struct mapping *mapping,
		       struct object *memory);
/* Before the memory is freed. */
void dirty_pages_untrack(struct mapping *mapping);
/* Before a command that lets the device read memory. */
void dirty_pages_report(struct dirty_pages *dirty_pages);
