/* A command that waits for its reply. The generated stubs go begin, wait, end. */
#pragma once

#include "libvkfs/entries.gen.h"
#include "libvkfs/transport/connection.h"
#include "wire/decoder.h"

struct call {
	struct connection *connection;
	unsigned slot;
	uint32_t flags;
	bool answered;
	void *large; /* the mapping of a reply that did not fit its slot */
	size_t size;
	struct wire_decoder decoder;
};

struct wire_encoder *call_begin(struct call *call, struct connection *connection);
/* NULL if the connection is lost. */
struct wire_decoder *call_wait(struct call *call);
/* The descriptor that came with the reply, which the caller owns; or -1. */
int call_take_fd(struct call *call);
/* Whether there was a reply, and it made sense. */
bool call_end(struct call *call);
