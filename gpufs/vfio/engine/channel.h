/*
 * Sends commands on the context's rings, a channel for each. The main channel takes all that is
 * quick, in order. A command that may block goes on another, once the main one has caught up.
 */
#pragma once

#include "gpufs/vfio/engine/connection.h"
#include "gpufs/vfio/venus/ring.h"
#include "wire/decoder.h"
#include "wire/encoder.h"

struct channel {
	struct connection *connection;
	struct venus_ring *ring;
	unsigned index;

	pthread_mutex_t lock; /* guards the rest */
	struct wire_buffer batch; /* whole commands that are not on the ring yet */
	uint32_t tail;
	bool started;
	struct mapping long_commands, long_replies; /* for what a ring has no room for */
};

struct channels {
	struct channel all[VENUS_RINGS]; /* the first is the main one */
};

void vfio_channels_init(struct channels *channels, struct connection *connection);
void vfio_channels_finish(struct channels *channels);

/* Between these two goes one command with no reply. Unless it is urgent, it may be held back. */
struct wire_encoder *vfio_send_begin(struct channels *channels);
VkResult vfio_send_end(struct channels *channels, bool urgent);

/* A command with a reply: begin, encode, wait, decode if that gave a decoder, end. */
struct call {
	struct channel *channel;
	size_t reply_size;
	bool refused; /* there was no memory for the reply */
	struct wire_decoder decoder;
};

/* The reply takes at most `reply_size` bytes. If all channels are busy, `aside` has no effect. */
struct wire_encoder *vfio_call_begin(struct call *call, struct channels *channels, bool aside,
				     size_t reply_size);
struct wire_decoder *vfio_call_wait(struct call *call);
/* VK_SUCCESS if the reply came and was whole. */
VkResult vfio_call_end(struct call *call);

/* The capset of the device to which a channel's encoder writes. */
static inline const struct venus_capset *vfio_capset(struct wire_encoder *e)
{
	return &CONTAINER_OF(e, struct channel, batch.encoder)->connection->welcome.capset;
}
