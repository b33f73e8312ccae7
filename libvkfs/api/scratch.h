/* Memory that lasts for one call, for cleaned copies of its arguments. Little of it is malloc'd. */
#pragma once

#include <stdlib.h>

#include "wire/wire.h"

struct scratch {
	size_t used;
	void *blocks;
	bool failed;
	_Alignas(8) uint8_t bytes[2048];
};

static inline void scratch_init(struct scratch *scratch)
{
	scratch->used = 0;
	scratch->blocks = NULL;
	scratch->failed = false;
}

/* Each returns NULL, and sets `failed`, if there is no memory. Copying NULL gives NULL. */
void *scratch_take(struct scratch *scratch, size_t size);
void *scratch_copy(struct scratch *scratch, const void *from, size_t size);
/* A pNext chain that the caller may change, less the structs that the wire does not carry. */
void *scratch_chain(struct scratch *scratch, const void *next);

static inline void scratch_finish(struct scratch *scratch)
{
	while (UNLIKELY(scratch->blocks)) {
		void **block = scratch->blocks;

		scratch->blocks = *block;
		free(block);
	}
}

#define SCRATCH_COPY(scratch, from, count) scratch_copy(scratch, from, (count) * sizeof(*(from)))

/* Generated. 0 for a struct that the wire does not carry. */
size_t struct_size(VkStructureType type);
