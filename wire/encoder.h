/* Puts values on the wire. Nothing here fails: an encoder's owner asks when a command is whole. */
#pragma once

#include "wire/wire.h"

struct wire_encoder {
	uint8_t *at, *end;
	/* Leaves at least WIRE_RUN_MAX bytes between `at` and `end`, if only to be thrown away. */
	void (*refill)(struct wire_encoder *e);
};

static inline uint8_t *wire_reserve(struct wire_encoder *e, size_t size)
{
	if (UNLIKELY((size_t)(e->end - e->at) < size))
		e->refill(e);
	e->at += size;
	return e->at - size;
}

static inline void wire_store32(uint8_t *to, uint32_t value)
{
	memcpy(to, &value, sizeof(value));
}

static inline void wire_store64(uint8_t *to, uint64_t value)
{
	memcpy(to, &value, sizeof(value));
}

static inline uint64_t wire_id(const void *handle)
{
	return handle ? ((const struct wire_handle *)handle)->id : 0;
}

void wire_put_pieces(struct wire_encoder *e, const void *bytes, size_t size);

static inline void wire_put_bytes(struct wire_encoder *e, const void *bytes, size_t size)
{
	if (UNLIKELY(size % 4 || (size_t)(e->end - e->at) < size)) {
		wire_put_pieces(e, bytes, size);
	} else if (size) {
		memcpy(e->at, bytes, size);
		e->at += size;
	}
}

void wire_put_string(struct wire_encoder *e, const char *string);
/* Says that a pNext chain goes on, with a struct of this type. */
void wire_put_link(struct wire_encoder *e, VkStructureType type);

/* An encoder that fills growing memory. It starts as zeroes. */
struct wire_buffer {
	struct wire_encoder encoder;
	uint8_t *bytes;
	size_t capacity;
	bool failed; /* out of memory: the contents are not to be used */
	uint8_t discard[WIRE_RUN_MAX];
};

/* Empties the buffer, and keeps its memory. */
struct wire_encoder *wire_buffer_begin(struct wire_buffer *buffer);
size_t wire_buffer_size(const struct wire_buffer *buffer);
void wire_buffer_finish(struct wire_buffer *buffer);
