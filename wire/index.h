/* Finds things by a 64-bit key. Keys that count upwards get a bucket each. */
#pragma once

#include "wire/wire.h"

/* Starts as zeroes. The entries stay their owner's. */
struct wire_index {
	struct wire_handle **buckets;
	size_t mask, count;
};

/* The next entry with this key, starting at `entry`. */
static inline struct wire_handle *wire_index_scan(struct wire_handle *entry, uint64_t key)
{
	while (entry && entry->id != key)
		entry = entry->word;
	return entry;
}

static inline struct wire_handle *wire_index_find(const struct wire_index *index, uint64_t key)
{
	return index->buckets ? wire_index_scan(index->buckets[key & index->mask], key) : NULL;
}

/* Fails only when there is no memory for the first buckets. */
bool wire_index_add(struct wire_index *index, struct wire_handle *entry);
void wire_index_remove(struct wire_index *index, struct wire_handle *entry);
void wire_index_finish(struct wire_index *index);
