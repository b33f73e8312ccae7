/* Sends requests to a worker, without waiting for it or trusting its answers. */
#pragma once

#include "gpufs/contexts/context.h"

struct rpc_reply {
	fuse_req_t req;
	void *owner;
	struct context *context;
	/* EINTR if interrupted, ETIMEDOUT past the deadline, EIO if the worker is gone. */
	int error;
	const char *why; /* a line for the error file, or NULL */
	struct attributes attributes;
	const uint8_t *data; /* lasts until `done` returns */
	size_t size;
};

struct rpc {
	struct request request;
	const void *data; /* copied at once */
	/* Called exactly once, perhaps before ask returns. NULL wants no answer. */
	void (*done)(const struct rpc_reply *reply);
	fuse_req_t req; /* a signal to its caller ends the wait */
	void *owner;
	unsigned deadline; /* in milliseconds; 0 for none */
};

void rpc_send(struct context *context, const struct rpc *rpc);
/* Gives back the memory that large reads and writes have gone through. */
void rpc_release_bulk_buffer(struct context *context);

/* Whether the kernel may hold a lock for something asked, and since how many milliseconds. */
bool rpc_holds_lock(const struct context *context, unsigned *age);
/* Fails all such requests, and later ones until the worker answers again. */
void rpc_fail_lock_holders(struct context *context);

/* Takes the socket, even if it fails. */
bool rpc_open(struct context *context, int socket);
/* Fails all that was asked, and all that will be. */
void rpc_close(struct context *context);
/* Reads the answers that a dead worker left in its socket. */
void rpc_drain(struct context *context);
