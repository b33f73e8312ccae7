/*
 * A thread that makes the submissions which may block in the driver, so that the decoder goes on.
 * While it has any, it is given all the others too, as their order matters across queues.
 */
#pragma once

#include "gpufs/worker/queue/queue.h"

/* Takes a copy of the call. If the driver refuses it, the device is lost. */
void submit_thread_add(struct queue *queue, struct batch *first, const struct call *call);
bool submit_thread_is_busy(void);
/* Returns when the driver has all that was sent before. Needs no lock. */
void submit_thread_await(void);
