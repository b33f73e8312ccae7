/*
 * A Venus ring, and the room for its replies. We write whole commands and move the tail; a thread
 * on the host runs them and moves the head. Both count bytes, and wrap at 2^32.
 */
#pragma once

#include <stdalign.h>

#include "util/eventcount.h"

/* A context has this many side by side in one blob, as each blob is slow to unmap. */
#define VENUS_RINGS 16
#define VENUS_RING_BYTES (128 << 10)
#define VENUS_REPLY_BYTES (124 << 10)

enum venus_ring_status {
	VENUS_RING_IDLE = 1 << 0, /* its thread sleeps until it is notified */
	VENUS_RING_FATAL = 1 << 1,
};

struct venus_ring {
	alignas(64) _Atomic uint32_t head;
	alignas(64) _Atomic uint32_t tail;
	alignas(64) _Atomic uint32_t status;
	alignas(64) _Atomic uint32_t echo; /* what vkWriteRingExtraMESA last wrote */

	/* Only in a copy that the server relays. */
	alignas(64) _Atomic uint32_t reply_size; /* how much to bring back with the last command */
	struct eventcount moved; /* rings for the head */

	alignas(4096) uint8_t buffer[VENUS_RING_BYTES];
	uint8_t reply[VENUS_REPLY_BYTES];
};

/* Copies at most VENUS_RING_BYTES into the buffer, starting at this position. */
void venus_ring_write(struct venus_ring *ring, uint32_t position, const uint8_t *bytes,
		      size_t size);
/* Moves the tail. True if the ring must then be notified. */
bool venus_ring_publish(struct venus_ring *ring, uint32_t tail);

static inline uint32_t venus_ring_head(struct venus_ring *ring)
{
	/* Acquire: a reply is read after the head that says it is there. */
	return atomic_load_explicit(&ring->head, memory_order_acquire);
}

static inline bool venus_ring_is_dead(struct venus_ring *ring)
{
	return ring->status & VENUS_RING_FATAL;
}

/*
 * A ring raises no interrupt, so its words are polled. This is how long to sleep before the next
 * look, in a wait that has lasted this many nanoseconds; 0 means only to yield.
 */
uint64_t venus_poll_pause(uint64_t waited);
/* Sleeps or yields for that pause. */
void venus_poll_rest(uint64_t waited);
