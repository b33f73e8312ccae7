/* The ring: the door by which a program's commands come in. */
#pragma once

#include "gpufs/worker/call.h"

/* Maps the ring, and starts the thread that reads it. */
bool door_open(struct fault *fault);
/* Lets go of the mount. Needs no lock, so it works while the driver is stuck. */
void door_close(void);
/* Takes the context's lock ahead of that thread, and carries out all that the ring holds. */
void door_lock_and_drain(void);
/*
 * The same for that thread, which gives the lock back. `claimed` is as in struct call. False once
 * there will be no more.
 */
bool door_drain_in_turn(struct queue **claimed);
/* The descriptor that the client sent ahead of this command, or -1. The caller owns it. */
int door_take_fd(void);
/* Sends the reply of a call that has run, if one is wanted. */
void door_reply(struct call *call);

/* Takes over a decoded slow call, and returns one to use in its place. */
struct call *slow_start(struct call *call);
bool slow_is_idle(void);
