/* Finds things by a 64-bit key. */
#include "wire/index.h"

#include <stdlib.h>

static void link_entry(struct wire_index *index, struct wire_handle *entry)
{
	struct wire_handle **bucket = &index->buckets[entry->id & index->mask];

	entry->word = *bucket;
	*bucket = entry;
}

/* Without memory the chains just get longer. */
static void grow(struct wire_index *index)
{
	struct wire_index old = *index;
	size_t size = old.buckets ? (old.mask + 1) * 4 : 1024;
	struct wire_handle **buckets = calloc(size, sizeof(void *));

	if (!buckets)
		return;
	index->buckets = buckets;
	index->mask = size - 1;
	for (size_t i = 0; old.buckets && i <= old.mask; i++) {
		for (struct wire_handle *entry = old.buckets[i], *next; entry; entry = next) {
			next = entry->word;
			link_entry(index, entry);
		}
	}
	free(old.buckets);
}

bool wire_index_add(struct wire_index *index, struct wire_handle *entry)
{
	if (UNLIKELY(index->count >= index->mask))
		grow(index);
	if (!index->buckets)
		return false;
	link_entry(index, entry);
	index->count++;
	return true;
}

void wire_index_remove(struct wire_index *index, struct wire_handle *entry)
{
	struct wire_handle **bucket = &index->buckets[entry->id & index->mask];
	struct wire_handle *before = *bucket;

	index->count--;
	if (before == entry) {
		*bucket = entry->word;
		return;
	}
	while (before->word != entry)
		before = before->word;
	before->word = entry->word;
}

void wire_index_finish(struct wire_index *index)
{
	free(index->buckets);
	*index = (struct wire_index){ 0 };
}
