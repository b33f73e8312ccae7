/*
 * Works out which copied memory a submission may write, so that only that is compared when it is
 * done. No kernel can say which pages a device has written.
 */
#pragma once

#include "gpufs/worker/objects/call.h"

/* Memory objects. Each is held, and has this set as one of its writers. */
struct write_set {
	struct memory **items;
	size_t count, capacity;
	uint64_t serial;
	bool has_addresses; /* it has all that work can write without naming it */
};

struct buffer;
struct cmdbuf;

void write_set_add(struct write_set *write_set, const struct cmdbuf *cmdbuf);
/* When the work is done, and its writes have been carried over. It can be used again. */
void write_set_clear(struct write_set *write_set);
/* Pending work may reach a buffer that is bound after it. That then counts as written for good. */
void write_sets_note_bind(const struct buffer *buffer);
/* The same, for memory that is bound to a sparse resource. */
void write_sets_note_sparse_bind(struct memory *memory);
