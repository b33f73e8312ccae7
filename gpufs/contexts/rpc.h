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
	/* Called exactly once, perhaps before rpc_send returns. NULL wants no answer. */
	void (*done)(const struct rpc_reply *reply);
	/*
	 * Ctrl-C ends its caller's wait. A request that changes something then has no effect; if it
	 * has begun, only a signal that kills the caller ends the wait.
	 */
	fuse_req_t req;
	void *owner;
	unsigned deadline; /* in milliseconds; 0 for none */
	bool blocks; /* it waits for the device, as a read of a pipe does, so any signal ends it */
	bool holds_lock; /* though it has no `req`, the kernel holds a lock until it is answered */
	bool is_barrier; /* callers' later requests are not sent until it is answered */
};

void rpc_send(struct context *context, const struct rpc *rpc);
/* Ends this owner's request with EINTR, and tells the worker to skip it or to stop. */
void rpc_cancel(struct context *context, const void *owner);
/* Tells the worker that an opening of a FILE_DATA is closed for good. */
void rpc_release(struct context *context, uint64_t node, unsigned traits);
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
