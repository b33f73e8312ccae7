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

/* Where chunks come from and go back to. Starts as zeroes, as does a tape. */
struct spool {
	struct chunk *spare;
	size_t bytes; /* of its chunks, spare or not */
};

struct tape {
	struct chunk *first, *last;
};

void tape_add_pieces(struct tape *tape, struct spool *spool, const void *bytes, size_t size);

static inline void tape_add(struct tape *tape, struct spool *spool, const void *bytes, size_t size)
{
	struct chunk *last = tape->last;

	if (last && CHUNK_BYTES - last->used >= size) {
		memcpy(last->bytes + last->used, bytes, size);
		last->used += size;
	} else {
		tape_add_pieces(tape, spool, bytes, size);
	}
}

/* Gives the chunks back to the spool. */
void tape_clear(struct tape *tape, struct spool *spool);
void tape_write(const struct tape *tape, FILE *out);
/* Gives the spare chunks back to the system. */
void spool_trim(struct spool *spool);

/* For a tape of records whose size divides CHUNK_BYTES. */
#define TAPE_EACH(type, item, tape)                                    \
	for (struct chunk *item##_chunk = (tape)->first; item##_chunk; \
	     item##_chunk = item##_chunk->next)                        \
		for (type *item = (type *)item##_chunk->bytes;         \
		     (uint8_t *)item < item##_chunk->bytes + item##_chunk->used; item++)
