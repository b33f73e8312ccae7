/* Growing runs of bytes, in chunks of one size, so that any recording can reuse any other's. */
#pragma once

#include <stdio.h>

#include "wire/wire.h"

#define CHUNK_BYTES 1008

struct chunk {
	struct chunk *next;
	size_t used;
	_Alignas(8) uint8_t bytes[CHUNK_BYTES];
};

/* Where chunks come from and go back to. Starts as zeroes, as does a list. */
struct chunk_pool {
	struct chunk *spare;
	size_t bytes; /* of its chunks, spare or not */
};

struct chunk_list {
	struct chunk *first, *last;
};

void chunk_list_add_pieces(struct chunk_list *list, struct chunk_pool *chunks, const void *bytes,
			   size_t size);

static inline void chunk_list_add(struct chunk_list *list, struct chunk_pool *chunks,
				  const void *bytes, size_t size)
{
	struct chunk *last = list->last;

	if (last && CHUNK_BYTES - last->used >= size) {
		memcpy(last->bytes + last->used, bytes, size);
		last->used += size;
	} else {
		chunk_list_add_pieces(list, chunks, bytes, size);
	}
}

/* Gives the chunks back to the pool. */
void chunk_list_clear(struct chunk_list *list, struct chunk_pool *chunks);
void chunk_list_write(const struct chunk_list *list, FILE *out);
/* Gives the spare chunks back to the system. */
void chunk_pool_trim(struct chunk_pool *chunks);

/* For a list of records whose size divides CHUNK_BYTES. */
#define CHUNK_LIST_EACH(type, item, list)                              \
	for (struct chunk *item##_chunk = (list)->first; item##_chunk; \
	     item##_chunk = item##_chunk->next)                        \
		for (type *item = (type *)item##_chunk->bytes;         \
		     (uint8_t *)item < item##_chunk->bytes + item##_chunk->used; item++)
