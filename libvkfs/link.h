/* The program's end of one context: its ring, and the files that keep it alive. */
#pragma once

#include <limits.h>
#include <pthread.h>

#include "wire/encoder.h"
#include "wire/list.h"
#include "wire/ring.h"

struct link {
	/* Guards the encoder and the window, so that commands lie whole on the ring. */
	pthread_mutex_t lock;
	struct wire_encoder encoder;
	uint8_t *window; /* the part of the ring that the encoder is filling */
	uint64_t window_at;
	bool wasting; /* the link is lost, and the window is `waste` */

	struct ring_header *ring;
	_Atomic uint64_t ids;
	_Atomic bool lost;
	_Atomic uint64_t checked_at; /* when the socket was last looked at */
	bool strict;
	struct device *device; /* or NULL */
	struct spinner for_room, for_reply;

	_Atomic uint32_t busy_slots;
	struct bell slot_freed;
	pthread_mutex_t
		socket_lock; /* guards `received`, and descriptors sent ahead of a command */
	int received[RING_SLOTS];

	int clone, directory, socket;
	struct list in_process;
	struct link *older; /* lost, and kept as other threads may be in it */
	uint8_t waste[WIRE_RUN_MAX];
};

/* Makes a context on the GPU whose directory this is. NULL with errno on failure. */
struct link *link_open(const char *gpu);
/* Closes the older ones too. */
void link_close(struct link *link);

static inline struct wire_encoder *link_begin(struct link *link)
{
	pthread_mutex_lock(&link->lock);
	return &link->encoder;
}

void link_lose(struct link *link);

static inline bool link_is_lost(struct link *link)
{
	if (UNLIKELY(atomic_load_explicit(&link->ring->lost, memory_order_relaxed)))
		link_lose(link);
	return atomic_load_explicit(&link->lost, memory_order_relaxed);
}

/*
 * From here the tree shows the command's effect, but the worker is woken only if it is `urgent`.
 * Only then may Vulkan's call report a lost device.
 */
ALWAYS_INLINE VkResult link_end(struct link *link, bool urgent)
{
	/* Release: the worker must see the bytes before it sees the position that covers them. */
	if (!link->wasting)
		atomic_store_explicit(&link->ring->commit,
				      link->window_at + (link->encoder.at - link->window),
				      memory_order_release);
	pthread_mutex_unlock(&link->lock);
	if (!urgent)
		return VK_SUCCESS;
	bell_ring(&link->ring->work);
	return link_is_lost(link) ? VK_ERROR_DEVICE_LOST : VK_SUCCESS;
}

static inline uint64_t link_new_ids(struct link *link, uint64_t count)
{
	return atomic_fetch_add_explicit(&link->ids, count, memory_order_relaxed);
}

/* Looks, if it has not just done so, whether the worker still lives. */
bool link_is_alive(struct link *link);
/* Waits for a bell of the ring, for a while or until `deadline`. False if the link is lost. */
bool link_wait(struct link *link, struct bell *bell, uint32_t seen, struct spinner *spinner,
	       uint64_t deadline);
void link_refill(struct wire_encoder *encoder);
