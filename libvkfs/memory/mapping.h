/* The program's mappings of the worker's memory. */
#pragma once

#include "libvkfs/transport/handle.h"

/* The program's view of one allocation of the worker's. It is mapped when first needed. */
struct mapping {
	uint8_t *bytes;
	size_t size;
	_Atomic unsigned users; /* memory objects that the program has mapped in it */
	struct dirty_pages *tracker; /* NULL unless that tracks its dirty pages */
	struct object *memory; /* its memory, for the tracker */
	struct list link;
	unsigned reports;
};

/* A second view of some of a mapping's pages, at an address that the program chose. */
struct placed_view {
	void *address; /* NULL if there is none */
	size_t size;
};

/* The descriptor, which the caller owns, and the offset in it at which the memory can be mapped. */
VkResult memory_fetch_fd(struct object *memory, int *fd, VkDeviceSize *offset);
/* Does nothing if it is mapped already. `tracker` may be NULL. */
VkResult mapping_open(struct mapping *mapping, struct object *memory, struct dirty_pages *tracker);
void mapping_close(struct mapping *mapping);

/* `offset` is in the open mapping of `memory`, and is whole pages. */
VkResult placed_view_open(const struct placed_view *view, const struct mapping *mapping,
			  struct object *memory, size_t offset);
/* With `reserve`, its addresses stay taken. Does nothing if there is no view. */
VkResult placed_view_close(struct placed_view *view, bool reserve);
