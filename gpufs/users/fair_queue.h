/*
 * Queues FUSE requests fairly between users. The kernel gives them in the order that they came,
 * which would let one user's thousand threads go ahead of another's one.
 */
#pragma once

#include "gpufs/process/libfuse.h"
#include "wire/wire.h"

/* Keeps a copy of the request for later. False if it should be served at once instead. */
bool fair_queue_defer(struct fuse_session *session, const struct fuse_buf *request);
void fair_queue_finish(void);
