/*
 * Takes values off the wire, and trusts none of them. After the first failure every read gives
 * zeroes, so generated code runs to its end and the owner asks once.
 */
#pragma once

#include "util/hash.h"
#include "wire/wire.h"

/* What an id stands for. */
struct wire_object {
	struct hash_entry key;
	void *handle; /* the driver's */
	VkObjectType type;
};

_Static_assert(offsetof(struct hash_entry, id) == offsetof(struct wire_handle, id),
	       "an encoder takes an object as a handle");

/* A handle among the decoded arguments. A new one has an id, and no object yet. */
struct wire_ref {
	void *where;
	struct wire_object *object;
	uint64_t id;
	VkObjectType type;
};

struct wire_refs {
	struct wire_ref *items;
	size_t count, capacity, cursor;
};

/* Starts as zeroes. What it decodes is its own, and lasts until the next wire_decoder_begin. */
struct wire_decoder {
	const uint8_t *at, *end;
	const struct hash *objects;
	struct wire_refs seen, made;
	uint8_t *free_at, *free_end;
	struct wire_block *blocks;
	size_t allocated;
	unsigned depth;
	bool failed;
	char why[200];
};

#define WIRE_BLOCK_BYTES ((size_t)64 << 10)
/* Outputs take no bytes on the wire, and a fuzzer would spend its time clearing them. */
#ifdef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
#define WIRE_ARGUMENT_BYTES_MAX ((size_t)1 << 20)
#else
#define WIRE_ARGUMENT_BYTES_MAX ((size_t)1 << 30)
#endif

COLD void wire_decoder_shrink(struct wire_decoder *d);

ALWAYS_INLINE void wire_decoder_begin(struct wire_decoder *d, const void *bytes, size_t size)
{
	d->at = bytes;
	d->end = d->at + size;
	d->seen.count = d->seen.cursor = d->made.count = d->made.cursor = 0;
	d->depth = 0;
	d->failed = false;
	if (d->allocated == WIRE_BLOCK_BYTES)
		d->free_at = d->free_end - WIRE_BLOCK_BYTES;
	else if (UNLIKELY(d->allocated))
		wire_decoder_shrink(d);
}

void wire_decoder_finish(struct wire_decoder *d);
COLD void wire_fail(struct wire_decoder *d, const char *format, ...) PRINTF(2);

COLD const uint8_t *wire_overrun(struct wire_decoder *d);
COLD void *wire_allocate_block(struct wire_decoder *d, size_t size);
COLD bool wire_refs_grow(struct wire_decoder *d, struct wire_refs *refs);
COLD void wire_fail_object(struct wire_decoder *d, uint64_t id, VkObjectType type);

ALWAYS_INLINE const uint8_t *wire_consume(struct wire_decoder *d, size_t size)
{
	if (UNLIKELY((size_t)(d->end - d->at) < size))
		return wire_overrun(d);
	d->at += size;
	return d->at - size;
}

/* Whether this many bytes are left. If not, the decoder fails. */
ALWAYS_INLINE bool wire_count_fits(struct wire_decoder *d, uint64_t count)
{
	if (UNLIKELY(count > (size_t)(d->end - d->at))) {
		wire_overrun(d);
		return false;
	}
	return true;
}

ALWAYS_INLINE uint32_t wire_load32(const uint8_t *from)
{
	uint32_t value;

	memcpy(&value, from, sizeof(value));
	return value;
}

ALWAYS_INLINE uint64_t wire_load64(const uint8_t *from)
{
	uint64_t value;

	memcpy(&value, from, sizeof(value));
	return value;
}

ALWAYS_INLINE void wire_expect(struct wire_decoder *d, uint64_t found, uint64_t wanted)
{
	if (UNLIKELY(found != wanted))
		wire_fail(d, "found %lu where the encoding has %lu", found, wanted);
}

/* Memory that lasts as long as the decoded command; NULL fails the decoder. */
ALWAYS_INLINE void *wire_allocate(struct wire_decoder *d, size_t size)
{
	size = ROUND_UP(size, 16); /* as a shader's binary must be aligned */
	if (UNLIKELY((size_t)(d->free_end - d->free_at) < size))
		return wire_allocate_block(d, size);
	d->free_at += size;
	return d->free_at - size;
}

/* Reads a count, and gives memory for that many inputs. On failure the count is 0. */
ALWAYS_INLINE void *wire_get_array(struct wire_decoder *d, size_t size, uint64_t *count)
{
	uint64_t wanted = wire_load64(wire_consume(d, 8));
	void *items = wanted && wire_count_fits(d, wanted) ? wire_allocate(d, wanted * size) : NULL;

	*count = items ? wanted : 0;
	return items;
}

/* Reads the count of an output for which the caller has this much room. */
ALWAYS_INLINE uint64_t wire_get_count(struct wire_decoder *d, uint64_t room)
{
	uint64_t count = wire_load64(wire_consume(d, 8));

	if (count <= room)
		return count;
	wire_fail(d, "an output of %lu elements has room for %lu", count, room);
	return 0;
}

/* As wire_get_array, for outputs, which are zeroed and may take no bytes on the wire. */
ALWAYS_INLINE void *wire_get_room(struct wire_decoder *d, size_t size, uint64_t *count)
{
	uint64_t wanted = wire_get_count(d, WIRE_ARGUMENT_BYTES_MAX / size);
	void *items = wanted ? wire_allocate(d, wanted * size) : NULL;

	*count = items ? wanted : 0;
	if (*count == 1)
		return memset(items, 0, size);
	return items ? memset(items, 0, wanted * size) : NULL;
}

const char *wire_get_string(struct wire_decoder *d, bool optional);

ALWAYS_INLINE void wire_get_bytes(struct wire_decoder *d, void *to, size_t size)
{
	if (!size)
		return;
	if (!wire_count_fits(d, WIRE_PAD(size))) {
		memset(to, 0, size);
		return;
	}
	memcpy(to, d->at, size);
	d->at += WIRE_PAD(size);
}

/* An array has the length that its count says. One that is not `needed` may be absent. */
ALWAYS_INLINE void wire_check_count(struct wire_decoder *d, uint64_t found, uint64_t length,
				    bool needed, const char *name)
{
	if (UNLIKELY(found != length && (found || needed)))
		wire_fail(d, "%s has %lu elements, and should have %lu", name, found, length);
}

ALWAYS_INLINE void wire_refs_add(struct wire_decoder *d, struct wire_refs *refs,
				 struct wire_ref ref)
{
	if (LIKELY(refs->count < refs->capacity) || wire_refs_grow(d, refs))
		refs->items[refs->count++] = ref;
}

/* The entry for the handle at this address, or NULL. Asking in order takes constant time. */
ALWAYS_INLINE struct wire_ref *wire_refs_find(struct wire_refs *refs, const void *where)
{
	size_t at = refs->cursor;

	for (size_t left = refs->count; left; left--, at++) {
		if (at >= refs->count)
			at = 0;
		if (refs->items[at].where == where) {
			refs->cursor = at;
			return &refs->items[at];
		}
	}
	return NULL;
}

/* Stores the driver's handle for an id at `where`, and lists it in `seen`. */
ALWAYS_INLINE void wire_get_object(struct wire_decoder *d, uint64_t id, void *where,
				   VkObjectType type, bool optional)
{
	struct wire_object *object = id ? (void *)hash_find(d->objects, id) : NULL;
	void *handle = NULL;

	if (LIKELY(object && object->type == type)) {
		handle = object->handle;
		wire_refs_add(d, &d->seen,
			      (struct wire_ref){
				      .where = where, .object = object, .id = id, .type = type });
	} else if (id || !optional) {
		wire_fail_object(d, id, type);
	}
	memcpy(where, &handle, sizeof(handle));
}

/* Lists in `made` the id that the caller chose for the handle which will be stored at `where`. */
ALWAYS_INLINE void wire_get_new(struct wire_decoder *d, uint64_t id, void *where, VkObjectType type)
{
	if (UNLIKELY(!id || hash_find(d->objects, id)))
		wire_fail(d, "id %lu cannot name a new object", id);
	wire_refs_add(d, &d->made, (struct wire_ref){ .where = where, .id = id, .type = type });
}

/* The id of a new handle, or 0 if it was not made. */
uint64_t wire_made_id(struct wire_decoder *d, const void *where);

/* Memory for the next struct of a pNext chain. The caller lowers `depth` when it is read. */
VkBaseOutStructure *wire_enter_link(struct wire_decoder *d, uint32_t type, size_t size);
/* In a reply: the struct of the caller's chain that comes next on the wire, or NULL at the end. */
VkBaseOutStructure *wire_find_link(struct wire_decoder *d, void *next);
