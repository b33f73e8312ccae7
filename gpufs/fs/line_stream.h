/*
 * The readers of `events` and `trace`. A worker sends lines as they come, and never waits for a
 * reader: each has a queue of its own here, and one that falls behind loses lines.
 */
#pragma once

#include "gpufs/contexts/context.h"

struct handle;

/* Answers the open. */
void line_stream_open(struct handle *handle);
void line_stream_read(struct handle *handle, fuse_req_t req, size_t size, bool may_wait);
/* Takes the poll handle, which may be NULL. */
void line_stream_poll(struct handle *handle, fuse_req_t req, struct fuse_pollhandle *poll);
/* Does nothing to a handle of any other file. */
void line_stream_close(struct handle *handle);

/* Lines from a worker, which may be anything. */
void line_streams_take(struct context *context, unsigned kind, const uint8_t *bytes, size_t size);
void line_streams_tell_lost(struct context *context);
/* The worker has gone: readers get what is queued, and then the end of the file. */
void line_streams_end(struct context *context);
