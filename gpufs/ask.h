/* Asks a worker things, without waiting for it or trusting what it says. */
#pragma once

#include "gpufs/context.h"

struct reply {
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

struct question {
	struct request request;
	const void *data; /* copied at once */
	/* Called exactly once, perhaps before ask returns. NULL wants no answer. */
	void (*done)(const struct reply *reply);
	fuse_req_t req; /* a signal to its caller ends the wait */
	void *owner;
	unsigned deadline; /* in milliseconds; 0 for none */
};

void ask(struct context *context, const struct question *question);
/* Gives back the memory that large reads and writes have gone through. */
void ask_clear_tray(struct context *context);

/* Whether the kernel may hold a lock for something asked, and since how many milliseconds. */
bool ask_holds_lock(const struct context *context, unsigned *age);
/* Fails all such requests, and those to come until the worker speaks again. */
void ask_let_go(struct context *context);

/* Takes the socket, even if it fails. */
bool ask_open(struct context *context, int socket);
/* Fails all that was asked, and all that will be. */
void ask_close(struct context *context);
/* Takes the answers that a dead worker left in its socket. */
void ask_hear_last_words(struct context *context);
