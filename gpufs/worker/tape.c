/* Growing runs of bytes, in chunks. */
#include "gpufs/worker/tape.h"

#include <stdlib.h>

#include "gpufs/worker/worker.h"

static void add_chunk(struct tape *tape, struct spool *spool)
{
	struct chunk *chunk = spool->spare;

	if (chunk) {
		spool->spare = chunk->next;
	} else {
		chunk = must_have(malloc(sizeof(*chunk)));
		spool->bytes += sizeof(*chunk);
	}
	chunk->next = NULL;
	chunk->used = 0;
	*(tape->last ? &tape->last->next : &tape->first) = chunk;
	tape->last = chunk;
}

void tape_add_pieces(struct tape *tape, struct spool *spool, const void *bytes, size_t size)
{
	for (const uint8_t *from = bytes; size;) {
		if (!tape->last || tape->last->used == CHUNK_BYTES)
			add_chunk(tape, spool);
		size_t piece = MIN(size, CHUNK_BYTES - tape->last->used);

		memcpy(tape->last->bytes + tape->last->used, from, piece);
		tape->last->used += piece;
		from += piece;
		size -= piece;
	}
}

void tape_clear(struct tape *tape, struct spool *spool)
{
	if (!tape->last)
		return;
	tape->last->next = spool->spare;
	spool->spare = tape->first;
	*tape = (struct tape){ 0 };
}

void tape_write(const struct tape *tape, FILE *out)
{
	for (const struct chunk *chunk = tape->first; chunk; chunk = chunk->next)
		fwrite(chunk->bytes, 1, chunk->used, out);
}

void spool_trim(struct spool *spool)
{
	while (spool->spare) {
		struct chunk *chunk = spool->spare;

		spool->spare = chunk->next;
		spool->bytes -= sizeof(*chunk);
		free(chunk);
	}
}
