/* Replies, and the descriptors that travel beside the ring. */
#pragma once

#include "gpufs/worker/objects/call.h"

/* Listens in the context's directory for the client. False with errno on failure. */
bool reply_listen(int directory);
/* Needs no lock. */
void reply_hang_up(void);

/* The descriptor that the client sent with the command at this position, or -1. */
int reply_take_fd(uint64_t position);
/* Ends a call that has run: sends its reply, if one is wanted, and closes its descriptors. */
void reply_send(struct call *call);
/* Answers the client's request for a piece of a reply that was kept. */
void reply_serve_fetch(struct ring_header *ring);
