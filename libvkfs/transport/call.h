/* A command that waits for its reply. The generated stubs go begin, wait, end. */
#pragma once

#include <sys/types.h>

#include "libvkfs/entries.gen.h"
#include "libvkfs/transport/connection.h"
#include "wire/decoder.h"

enum call_kind {
	CALL_PROMPT, /* the worker answers as soon as it has read it */
	CALL_BLOCKING, /* the answer may wait for the device, or for a compiler */
	CALL_FOR_FD, /* prompt, and a descriptor comes with the answer */
};

struct call {
	struct connection *connection;
	enum call_kind kind;
	unsigned slot; /* or RING_NO_SLOT */
	uint32_t flags;
	uint64_t position;
	/* If memory is refused, the caller will try again, so no line is printed. */
	bool will_retry;
	bool met_limit; /* it was a limit that refused, and not the driver */
	VkResult result; /* VK_SUCCESS once there is a reply */
	uint8_t *fetched; /* a reply that was not in a slot */
	struct wire_decoder decoder;
};

struct wire_encoder *call_begin(struct call *call, struct connection *connection,
				enum call_kind kind);
/* NULL if there is no reply. */
struct wire_decoder *call_wait(struct call *call);
/* VK_SUCCESS if there was a reply, and it made sense. */
VkResult call_end(struct call *call);

/* One of these may follow call_wait. The caller owns the descriptor; -1 if there is none. */
int call_take_fd(struct call *call);
/* Maps that descriptor, and works even if the program has none free. NULL on failure. */
void *call_map_fd(struct call *call, size_t size, off_t offset);

/* Returns once the worker has run all that was sent, and the daemon can see what it holds. */
void connection_sync(struct connection *connection);
