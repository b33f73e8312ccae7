/*
 * The readers of `events` and `trace`. A worker sends lines as they come, and never waits for a
 * reader: each has a queue of its own here, and one that falls behind loses lines.
 */
#pragma once

#include "gpufs/context.h"

struct handle;

/* Answers the open. */
void feed_open(struct handle *handle);
void feed_read(struct handle *handle, fuse_req_t req, size_t size, bool may_wait);
/* Takes the poll handle, which may be NULL. */
void feed_poll(struct handle *handle, fuse_req_t req, struct fuse_pollhandle *poll);
/* Does nothing to a handle that is no feed's. */
void feed_close(struct handle *handle);

/* Lines from a worker, which may be anything. */
void feeds_take(struct context *context, unsigned kind, const uint8_t *bytes, size_t size);
void feeds_tell_lost(struct context *context);
/* The worker has gone: readers get what is queued, and then the end of the file. */
void feeds_end(struct context *context);
