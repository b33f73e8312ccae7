/* The program's end of one context: its ring, and the files that keep it alive. */
#pragma once

#include <limits.h>

#include "libvkfs/transport/lock.h"
#include "wire/encoder.h"
#include "wire/ring.h"

struct connection {
	/* Guards the encoder and the window, so that commands lie whole on the ring. */
	struct lock lock;
	struct wire_encoder encoder;
	uint8_t *window; /* the part of the ring that the encoder is filling */
	uint64_t window_at;
	bool discarding; /* the connection is lost, and the window is `discard` */

	struct ring_header *ring;
	_Atomic uint64_t ids;
	_Atomic bool ready, lost;
	/*
	 * This is a forked child, and the connection is its parent's. It is lost, and what a
	 * blocking lock guards must be left alone.
	 */
	bool inherited;
	_Atomic uint32_t limits_told; /* a bit for each result whose limit has been named */
	_Atomic uint64_t checked_at; /* when the socket was last looked at */
	bool strict;
	struct device *device; /* or NULL */
	struct lock device_lock; /* keeps `device` there for a call on another device */
	struct spinner for_room, for_reply;

	_Atomic uint32_t busy_slots;
	struct eventcount slot_freed;
	struct lock fetch_lock; /* guards the ring's `fetch` and its piece */
	struct lock receive_lock; /* is held for a whole call whose reply has a descriptor */

	_Atomic int clone, directory, socket;
	_Atomic int spare; /* is closed to make room for one that is needed briefly */
	struct list in_process;
	unsigned visitors;
	struct connection *older; /* lost, and kept as other threads may be in it */
	uint8_t discard[WIRE_RUN_MAX];
	char gpu[]; /* its directory */
};

/*
 * Makes a context on the GPU whose directory this is, and sends it program_describe's message. NULL
 * with errno on failure.
 */
struct connection *connection_open(const char *gpu, const char *program);
/* Closes the older ones too. */
void connection_close(struct connection *connection);
void connection_close_files(struct connection *connection);
void connection_close_spare(struct connection *connection);
/* Puts the spare in the place of `fd`, which that closes, or anywhere if `fd` is -1. */
void connection_open_spare(struct connection *connection, int fd);

static inline struct wire_encoder *connection_begin(struct connection *connection)
{
	lock_take(&connection->lock);
	return &connection->encoder;
}

/* Between begin and end: where the next byte goes. */
static inline uint64_t connection_position(const struct connection *connection)
{
	return connection->window_at + (connection->encoder.at - connection->window);
}

/* Straight after begin: sends a descriptor with the command, and gives a bit for its flags. */
uint32_t connection_send_fd(struct connection *connection, int fd);

/* Both print why the device is lost. The first asks the context's error file. */
void connection_lose(struct connection *connection);
void connection_fail(struct connection *connection, const char *why);
/* Reads the line of an error file. False if it has none. */
bool read_error_file(int directory, const char *path, char *line, size_t size);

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
		atomic_store_explicit(&connection->ring->commit, connection_position(connection),
				      memory_order_release);
	lock_release(&connection->lock);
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
/* Makes the encoder throw all away from here on. */
void connection_discard(struct connection *connection);
