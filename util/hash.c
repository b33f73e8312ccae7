/* Finds things by a 64-bit key. */
#include "util/hash.h"

#include <stdlib.h>

static void link_entry(struct hash *hash, struct hash_entry *entry)
{
	struct hash_entry **bucket = &hash->buckets[entry->id & hash->mask];

	entry->next = *bucket;
	*bucket = entry;
}

/* Without memory the chains just get longer. */
static void grow(struct hash *hash)
{
	struct hash old = *hash;
	size_t size = old.buckets ? (old.mask + 1) * 4 : 1024;
	struct hash_entry **buckets = calloc(size, sizeof(void *));

	if (!buckets)
		return;
	hash->buckets = buckets;
	hash->mask = size - 1;
	for (size_t i = 0; old.buckets && i <= old.mask; i++) {
		for (struct hash_entry *entry = old.buckets[i], *next; entry; entry = next) {
			next = entry->next;
			link_entry(hash, entry);
		}
	}
	free(old.buckets);
}

bool hash_add(struct hash *hash, struct hash_entry *entry)
{
	if (UNLIKELY(hash->count >= hash->mask))
		grow(hash);
	if (!hash->buckets)
		return false;
	link_entry(hash, entry);
	hash->count++;
	return true;
}

void hash_remove(struct hash *hash, struct hash_entry *entry)
{
	struct hash_entry **bucket = &hash->buckets[entry->id & hash->mask];
	struct hash_entry *before = *bucket;

	hash->count--;
	if (before == entry) {
		*bucket = entry->next;
		return;
	}
	while (before->next != entry)
		before = before->next;
	before->next = entry->next;
}

void hash_finish(struct hash *hash)
{
	free(hash->buckets);
	*hash = (struct hash){ 0 };
}
