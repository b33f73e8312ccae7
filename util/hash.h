/* Finds things by a 64-bit key. Keys that count upwards get a bucket each. */
#pragma once

#include "util/base.h"

/* Lies inside what it stands for. */
struct hash_entry {
	struct hash_entry *next; /* in its bucket */
	uint64_t id;
};

/* Starts as zeroes. The entries stay their owner's. */
struct hash {
	struct hash_entry **buckets;
	size_t mask, count;
};

/* The next entry with this key, starting at `entry`. */
static inline struct hash_entry *hash_scan(struct hash_entry *entry, uint64_t key)
{
	while (entry && entry->id != key)
		entry = entry->next;
	return entry;
}

static inline struct hash_entry *hash_find(const struct hash *hash, uint64_t key)
{
	return hash->buckets ? hash_scan(hash->buckets[key & hash->mask], key) : NULL;
}

/* Fails only when there is no memory for the first buckets. */
bool hash_add(struct hash *hash, struct hash_entry *entry);
void hash_remove(struct hash *hash, struct hash_entry *entry);
void hash_finish(struct hash *hash);
