/* Stands between the device and a worker that may not map it, and has copies of its blobs. */
#pragma once

#include "gpufs/vfio/server/context.h"

/* Starts as zeroes. Nothing in it is read back from memory that the worker can write. */
struct relay {
	struct venus_ring *copies;
	uint32_t heads[VENUS_RINGS], tails[VENUS_RINGS];
	uint64_t moved_at;
};

/* Gives a blob its copy and shadow. Returns the copy's descriptor, which the caller owns, or -1. */
int relay_copy_blob(struct blob *blob);
void relay_drop_copy(struct blob *blob);
/* False if the range or the way is wrong. */
bool relay_mirror(struct blob *blob, uint64_t offset, uint64_t size, uint32_t way);

void relay_init(struct relay *relay, struct blob *rings);
/* Passes on a ring's new commands. False if its tail is impossible. */
bool relay_forward(struct relay *relay, struct venus_context *context, unsigned ring);
/* Brings back heads and replies. True while the device has commands left to run. */
bool relay_return(struct relay *relay, struct venus_context *context);
/* Tells the worker that its context is gone. */
void relay_fail(struct relay *relay);
