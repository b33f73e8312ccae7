/*
 * On a discrete card the shell's buffers lie in video memory, which the host cannot read at any
 * speed. Each then keeps a copy of its bytes for its file. They come down when the file is read
 * after a submission. They go up at once if the memory can be mapped, and else before a submission.
 */
#pragma once

#include "gpufs/worker/objects/resource.h"

/* Starts as zeroes. */
struct host_copy {
	struct list link;
	struct buffer *buffer; /* NULL if it has none */
	uint8_t *bytes;
	uint8_t *mapping; /* of the video memory, or NULL */
	uint64_t changed_from, changed_to; /* the device lacks these */
	bool stale; /* the device may have written since the bytes last came down */
};

/* Whether this device's buffers need one. */
bool host_copy_is_needed(void);
/* The bytes stay the caller's. */
void host_copy_start(struct host_copy *copy, struct buffer *buffer, uint8_t *bytes,
		     uint8_t *mapping);
/* These do nothing if there is no copy. */
void host_copy_stop(struct host_copy *copy);
bool host_copy_refresh(struct host_copy *copy, struct fault *fault);
bool host_copy_begin_write(struct host_copy *copy, struct fault *fault);
void host_copy_note_write(struct host_copy *copy, uint64_t from, uint64_t to);
/* Changes `bytes` to the mapping if the device is at work, so that looking on need not wait. */
bool host_copy_read(struct host_copy *copy, const uint8_t **bytes, struct fault *fault);

void host_copy_register(void);
