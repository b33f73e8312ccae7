/*
 * Makes the users of a shared mount take turns. The kernel gives requests in the order that they
 * came, which would let one user's thousand threads stand in front of another's one.
 */
#pragma once

#include "gpufs/libfuse.h"
#include "wire/wire.h"

/* Keeps a copy of the request for later. False if it should be served at once instead. */
bool turns_defer(struct fuse_session *session, const struct fuse_buf *request);
void turns_finish(void);
