/* The program's end of one context: its ring, and the files that keep it alive. */
#pragma once

#include <limits.h>
#include <pthread.h>

#include "util/list.h"
#include "wire/encoder.h"
#include "wire/ring.h"

struct connection {
	/* Guards the encoder and the window, so that commands lie whole on the ring. */
	pthread_mutex_t lock;
	struct wire_encoder encoder;
	uint8_t *window; /* the part of the ring that the encoder is filling */
	uint64_t window_at;
	bool discarding; /* the connection is lost, and the window is `discard` */

	struct ring_header *ring;
	_Atomic uint64_t ids;
	_Atomic bool lost;
	_Atomic uint64_t checked_at; /* when the socket was last looked at */
	bool strict;
	struct device *device; /* or NULL */
	struct spinner for_room, for_reply;

	_Atomic uint32_t busy_slots;
	struct eventcount slot_freed;
	pthread_mutex_t
		socket_lock; /* guards `received`, and descriptors sent ahead of a command */
	int received[RING_SLOTS];

	int clone, directory, socket;
	struct list in_process;
	struct connection *older; /* lost, and kept as other threads may be in it */
	uint8_t discard[WIRE_RUN_MAX];
};

/* Makes a context on the GPU whose directory this is. NULL with errno on failure. */
struct connection *connection_open(const char *gpu);
/* Closes the older ones too. */
void connection_close(struct connection *connection);

static inline struct wire_encoder *connection_begin(struct connection *connection)
{
	pthread_mutex_lock(&connection->lock);
	return &connection->encoder;
}

void connection_lose(struct connection *connection);

static inline bool connection_is_lost(struct connection *connection)
{
	if (UNLIKELY(atomic_load_explicit(&connection->ring->lost, memory_order_relaxed)))
		connection_lose(connection);
	return atomic_load_explicit(&connection->lost, memory_order_relaxed);
}

/*
 * From here the tree shows the command's effect, but the worker is woken only if it is `urgent`.
 * Only then may Vulkan's call report a lost device.
 */
ALWAYS_INLINE VkResult connection_end(struct connection *connection, bool urgent)
{
	/* Release: the worker must see the bytes before it sees the position that covers them. */
	if (!connection->discarding)
		atomic_store_explicit(&connection->ring->commit,
				      connection->window_at +
					      (connection->encoder.at - connection->window),
				      memory_order_release);
	pthread_mutex_unlock(&connection->lock);
	if (!urgent)
		return VK_SUCCESS;
	eventcount_signal(&connection->ring->work);
	return connection_is_lost(connection) ? VK_ERROR_DEVICE_LOST : VK_SUCCESS;
}

static inline uint64_t connection_new_ids(struct connection *connection, uint64_t count)
{
	return atomic_fetch_add_explicit(&connection->ids, count, memory_order_relaxed);
}

/* Looks, if it has not just done so, whether the worker still lives. */
bool connection_is_alive(struct connection *connection);
/* Waits on an eventcount of the ring, for a while or until `deadline`. False once it is lost. */
bool connection_wait(struct connection *connection, struct eventcount *eventcount, uint32_t seen,
		     struct spinner *spinner, uint64_t deadline);
void connection_refill(struct wire_encoder *encoder);
