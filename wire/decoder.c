/* Takes values off the wire: the parts that are not inline. */
#include "wire/decoder.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#define CHAIN_LENGTH_MAX 512

struct wire_block {
	struct wire_block *older;
	size_t size;
	uint8_t bytes[];
};

/* Keeps the oldest block if it is small, so that ordinary commands allocate nothing. */
static void free_blocks(struct wire_decoder *d, bool keep_one)
{
	while (d->blocks &&
	       !(keep_one && !d->blocks->older && d->blocks->size == WIRE_BLOCK_BYTES)) {
		struct wire_block *block = d->blocks;

		d->blocks = block->older;
		d->allocated -= block->size;
		free(block);
	}
	d->free_at = d->blocks ? d->blocks->bytes : NULL;
	d->free_end = d->blocks ? d->blocks->bytes + WIRE_BLOCK_BYTES : NULL;
}

void wire_decoder_shrink(struct wire_decoder *d)
{
	free_blocks(d, true);
}

void wire_decoder_finish(struct wire_decoder *d)
{
	free_blocks(d, false);
	free(d->seen.items);
	free(d->made.items);
	d->seen = d->made = (struct wire_refs){ 0 };
}

void wire_fail(struct wire_decoder *d, const char *format, ...)
{
	va_list args;

	d->at = d->end;
	if (d->failed)
		return;
	d->failed = true;
	va_start(args, format);
	vsnprintf(d->why, sizeof(d->why), format, args);
	va_end(args);
}

const uint8_t *wire_overrun(struct wire_decoder *d)
{
	static const uint8_t zeroes[WIRE_RUN_MAX];

	wire_fail(d, "the command ends too soon");
	return zeroes;
}

void wire_fail_object(struct wire_decoder *d, uint64_t id, VkObjectType type)
{
	if (!id)
		wire_fail(d, "a handle of VkObjectType %d is null", type);
	else if (hash_find(d->objects, id))
		wire_fail(d, "object %lu is not of VkObjectType %d", id, type);
	else
		wire_fail(d, "object %lu of VkObjectType %d is destroyed, or was never made", id,
			  type);
}

void *wire_allocate_block(struct wire_decoder *d, size_t size)
{
	size_t room = MAX(size, WIRE_BLOCK_BYTES);
	struct wire_block *block = NULL;

	if (room <= WIRE_ARGUMENT_BYTES_MAX - d->allocated)
		block = malloc(sizeof(*block) + room);
	if (!block) {
		wire_fail(d, "no memory for %zu bytes of arguments", size);
		return NULL;
	}
	block->older = d->blocks;
	block->size = room;
	d->blocks = block;
	d->allocated += room;
	d->free_at = block->bytes + size;
	d->free_end = block->bytes + room;
	return block->bytes;
}

bool wire_refs_grow(struct wire_decoder *d, struct wire_refs *refs)
{
	/* A count of new handles is checked only as their ids run out. */
	if (d->failed)
		return false;
	size_t capacity = MAX(refs->capacity * 2, 64);
	struct wire_ref *items = reallocarray(refs->items, capacity, sizeof(*items));

	if (!items) {
		wire_fail(d, "no memory for %zu handles", capacity);
		return false;
	}
	refs->items = items;
	refs->capacity = capacity;
	return true;
}

const char *wire_get_string(struct wire_decoder *d, bool optional)
{
	uint64_t size;
	char *string = wire_get_array(d, 1, &size);

	if (!string) {
		if (!optional)
			wire_fail(d, "a string is missing");
		return NULL;
	}
	wire_get_bytes(d, string, size);
	if (string[size - 1])
		wire_fail(d, "a string has no end");
	return string;
}

uint64_t wire_made_id(struct wire_decoder *d, const void *where)
{
	const struct wire_ref *ref = wire_refs_find(&d->made, where);

	return ref && ref->object ? ref->id : 0;
}

VkBaseOutStructure *wire_enter_link(struct wire_decoder *d, uint32_t type, size_t size)
{
	if (++d->depth > CHAIN_LENGTH_MAX) {
		wire_fail(d, "a pNext chain is longer than %d", CHAIN_LENGTH_MAX);
		return NULL;
	}
	VkBaseOutStructure *link = wire_allocate(d, size);

	if (link) {
		memset(link, 0, size);
		link->sType = type;
	}
	return link;
}

VkBaseOutStructure *wire_find_link(struct wire_decoder *d, void *next)
{
	if (!wire_load64(wire_consume(d, 8)))
		return NULL;
	uint32_t type = wire_load32(wire_consume(d, 4));
	VkBaseOutStructure *link = wire_chain_find(next, type);

	if (!link)
		wire_fail(d, "the reply has structure type %u, which was not asked for", type);
	return link;
}
