/* Puts values on the wire: the parts that are not inline. */
#include "wire/encoder.h"

#include <stdlib.h>

void wire_put_pieces(struct wire_encoder *e, const void *bytes, size_t size)
{
	const uint8_t *from = bytes;

	while (size >= 4) {
		if (e->end - e->at < 4)
			e->refill(e);
		size_t piece = MIN(size, (size_t)(e->end - e->at)) & ~(size_t)3;

		memcpy(e->at, from, piece);
		e->at += piece;
		from += piece;
		size -= piece;
	}
	if (size) {
		uint8_t *last = wire_reserve(e, 4);

		wire_store32(last, 0);
		memcpy(last, from, size);
	}
}

void wire_put_string(struct wire_encoder *e, const char *string)
{
	size_t size = string ? strlen(string) + 1 : 0;

	wire_store64(wire_reserve(e, 8), size);
	wire_put_bytes(e, string, size);
}

void wire_put_link(struct wire_encoder *e, VkStructureType type)
{
	uint8_t *to = wire_reserve(e, 12);

	wire_store64(to, 1);
	wire_store32(to + 8, type);
}

static void grow(struct wire_encoder *e)
{
	struct wire_buffer *buffer = CONTAINER_OF(e, struct wire_buffer, encoder);
	size_t size = wire_buffer_size(buffer);
	size_t capacity = MAX(buffer->capacity * 2, (size_t)4 * WIRE_RUN_MAX);
	uint8_t *bytes = buffer->failed ? NULL : realloc(buffer->bytes, capacity);

	if (!bytes) {
		buffer->failed = true;
		e->at = buffer->discard;
		e->end = buffer->discard + sizeof(buffer->discard);
		return;
	}
	buffer->bytes = bytes;
	buffer->capacity = capacity;
	e->at = bytes + size;
	e->end = bytes + capacity;
}

struct wire_encoder *wire_buffer_begin(struct wire_buffer *buffer)
{
	buffer->failed = false;
	buffer->encoder.at = buffer->bytes;
	buffer->encoder.end = buffer->bytes ? buffer->bytes + buffer->capacity : NULL;
	buffer->encoder.refill = grow;
	return &buffer->encoder;
}

size_t wire_buffer_size(const struct wire_buffer *buffer)
{
	return buffer->failed ? 0 : (size_t)(buffer->encoder.at - buffer->bytes);
}

void wire_buffer_finish(struct wire_buffer *buffer)
{
	free(buffer->bytes);
	buffer->bytes = NULL;
	buffer->capacity = 0;
}
