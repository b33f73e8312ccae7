/*
 * Opening a picture waits for the device with the context locked. If the device itself waits for
 * the host, that would hold up the very command that lets it go on. So the request is kept, and
 * tried again whenever a submission finishes.
 */
#pragma once

#include "gpufs/worker/tree/serve.h"

/* All need the context's lock. True if the request is kept, and is not to be answered now. */
bool deferred_open_keep(const struct operation *op);
/* Serves those that can now be answered, and those that have waited long enough. */
void deferred_opens_retry(void (*serve_again)(const struct request *request));
void deferred_open_cancel(uint64_t tag);

/* Only for the thread that serves the tree. A timeout for poll: -1 if no request is kept. */
int deferred_opens_timeout(void);
