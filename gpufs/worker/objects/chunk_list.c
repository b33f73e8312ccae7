/* Growing runs of bytes, in chunks. */
#include "gpufs/worker/objects/chunk_list.h"

#include <stdlib.h>

#include "gpufs/worker/objects/worker.h"

static void add_chunk(struct chunk_list *list, struct chunk_pool *chunks)
{
	struct chunk *chunk = chunks->spare;

	if (chunk) {
		chunks->spare = chunk->next;
	} else {
		chunk = must_have(malloc(sizeof(*chunk)));
		chunks->bytes += sizeof(*chunk);
	}
	chunk->next = NULL;
	chunk->used = 0;
	*(list->last ? &list->last->next : &list->first) = chunk;
	list->last = chunk;
}

void chunk_list_add_pieces(struct chunk_list *list, struct chunk_pool *chunks, const void *bytes,
			   size_t size)
{
	for (const uint8_t *from = bytes; size;) {
		if (!list->last || list->last->used == CHUNK_BYTES)
			add_chunk(list, chunks);
		size_t piece = MIN(size, CHUNK_BYTES - list->last->used);

		memcpy(list->last->bytes + list->last->used, from, piece);
		list->last->used += piece;
		from += piece;
		size -= piece;
	}
}

void chunk_list_clear(struct chunk_list *list, struct chunk_pool *chunks)
{
	if (!list->last)
		return;
	list->last->next = chunks->spare;
	chunks->spare = list->first;
	*list = (struct chunk_list){ 0 };
}

void chunk_list_write(const struct chunk_list *list, FILE *out)
{
	for (const struct chunk *chunk = list->first; chunk; chunk = chunk->next)
		fwrite(chunk->bytes, 1, chunk->used, out);
}

void chunk_pool_trim(struct chunk_pool *chunks)
{
	while (chunks->spare) {
		struct chunk *chunk = chunks->spare;

		chunks->spare = chunk->next;
		chunks->bytes -= sizeof(*chunk);
		free(chunk);
	}
}
