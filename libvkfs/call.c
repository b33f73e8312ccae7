/* Waits for replies. Each waiting thread has a slot of its own, so none waits for another. */
#include "libvkfs/call.h"

#include <sys/mman.h>
#include <unistd.h>

#define ALL_SLOTS ((1u << RING_SLOTS) - 1)

static unsigned take_slot(struct link *link)
{
	for (;;) {
		uint32_t seen = bell_count(&link->slot_freed), busy = link->busy_slots;

		if (busy == ALL_SLOTS)
			bell_sleep(&link->slot_freed, seen, BELL_FOREVER);
		else if (atomic_compare_exchange_weak(&link->busy_slots, &busy, busy | (busy + 1)))
			return __builtin_ctz(~busy);
	}
}

struct wire_encoder *call_begin(struct call *call, struct link *link)
{
	call->link = link;
	call->slot = take_slot(link);
	call->flags = WIRE_REPLY | call->slot << RING_SLOT_SHIFT;
	call->answered = false;
	call->large = NULL;
	/* Relaxed: it is published with the command. */
	atomic_store_explicit(&ring_slot(link->ring, call->slot)->ready, false,
			      memory_order_relaxed);
	return link_begin(link);
}

/* It was sent before the reply was ready. Others' descriptors may be ahead of it. */
int call_take_fd(struct call *call)
{
	struct link *link = call->link;
	uint32_t slot;
	int fd;

	pthread_mutex_lock(&link->socket_lock);
	while (link->received[call->slot] < 0 && (fd = ring_receive_fd(link->socket, &slot)) >= 0)
		link->received[slot % RING_SLOTS] = fd;
	fd = link->received[call->slot];
	link->received[call->slot] = -1;
	pthread_mutex_unlock(&link->socket_lock);
	return fd;
}

static void *map_large(struct call *call)
{
	int fd = call_take_fd(call);
	void *bytes = mmap(NULL, call->size, PROT_READ, MAP_PRIVATE | MAP_POPULATE, fd, 0);

	if (fd >= 0)
		close(fd);
	return call->large = bytes == MAP_FAILED ? NULL : bytes;
}

struct wire_decoder *call_wait(struct call *call)
{
	struct link *link = call->link;
	struct ring_slot *slot = ring_slot(link->ring, call->slot);

	link_end(link, true);
	for (;;) {
		uint32_t seen = bell_count(&slot->bell);

		/* Acquire: the reply was written before it was said to be ready. */
		if (atomic_load_explicit(&slot->ready, memory_order_acquire))
			break;
		if (!link_wait(link, &slot->bell, seen, &link->for_reply, BELL_FOREVER))
			return NULL;
	}
	call->size = slot->size;
	const void *bytes = call->size > sizeof(slot->bytes) ? map_large(call) : slot->bytes;

	if (!bytes)
		return NULL;
	call->answered = true;
	call->decoder = (struct wire_decoder){ 0 };
	wire_decoder_begin(&call->decoder, bytes, call->size);
	return &call->decoder;
}

bool call_end(struct call *call)
{
	struct link *link = call->link;
	bool good = call->answered && !call->decoder.failed;

	if (call->large)
		munmap(call->large, call->size);
	if (!good)
		link_lose(link);
	link->busy_slots &= ~(1u << call->slot);
	bell_ring(&link->slot_freed);
	return good;
}
