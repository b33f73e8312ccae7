/* Serves the ring, by which a program's commands come in. */
#pragma once

#include "gpufs/worker/objects/call.h"

/* Maps the ring, and starts the thread that reads it. */
bool ring_server_open(struct fault *fault);
/* Lets go of the mount. Needs no lock, so it works while the driver is stuck. */
void ring_server_close(void);
/* Takes the context's lock ahead of that thread, and carries out all that the ring holds. */
void ring_server_lock_and_drain(void);
/*
 * The same for that thread, which gives the lock back. `claimed` is as in struct call. False once
 * there will be no more.
 */
bool ring_server_poll(struct queue **claimed);
