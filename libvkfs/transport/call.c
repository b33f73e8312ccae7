/*
 * Waits for replies. Most come in a slot. The worker keeps one that is too large, or whose call has
 * no slot, and the caller fetches it in pieces. Blocking calls get only some of the slots, so no
 * number of them holds up another call.
 */
#include "libvkfs/transport/call.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "libvkfs/transport/host.h"
#include "libvkfs/transport/stdio_guard.h"

#define ALL_SLOTS ((1u << RING_SLOTS) - 1)
#define BLOCKING_SLOTS ((1u << RING_SLOTS / 2) - 1)

/* Prompt calls take from the top, to leave the bottom to the others. */
static unsigned take_slot(struct connection *connection, enum call_kind kind)
{
	for (;;) {
		uint32_t seen = eventcount_read(&connection->slot_freed);
		uint32_t busy = connection->busy_slots;
		uint32_t idle = ~busy & (kind == CALL_BLOCKING ? BLOCKING_SLOTS : ALL_SLOTS);
		unsigned slot = idle ? 31 - __builtin_clz(idle) : RING_NO_SLOT;

		if (!idle && (kind == CALL_BLOCKING || connection->lost))
			return RING_NO_SLOT;
		if (!idle)
			eventcount_wait(&connection->slot_freed, seen, WAIT_FOREVER);
		else if (atomic_compare_exchange_weak(&connection->busy_slots, &busy,
						      busy | 1u << slot))
			return slot;
	}
}

struct wire_encoder *call_begin(struct call *call, struct connection *connection,
				enum call_kind kind)
{
	if (kind == CALL_FOR_FD)
		lock_take(&connection->receive_lock);
	call->connection = connection;
	call->kind = kind;
	call->slot = take_slot(connection, kind);
	call->flags = WIRE_REPLY | call->slot << RING_SLOT_SHIFT;
	call->will_retry = call->met_limit = false;
	call->result = VK_ERROR_DEVICE_LOST;
	call->fetched = NULL;
	/* Relaxed: it is published with the command. */
	if (call->slot != RING_NO_SLOT)
		atomic_store_explicit(&ring_slot(connection->ring, call->slot)->ready, false,
				      memory_order_relaxed);
	struct wire_encoder *e = connection_begin(connection);

	call->position = connection_position(connection);
	return e;
}

/* With the fetch lock. Gives the size of the whole reply, or 0 if the worker has none. */
static size_t fetch_piece(struct connection *connection, uint64_t position, size_t offset)
{
	struct ring_header *ring = connection->ring;

	ring->fetch.position = position;
	ring->fetch.offset = offset;
	ring->fetch.asked = true;
	eventcount_signal(&ring->work);
	for (;;) {
		uint32_t seen = eventcount_read(&ring->fetch.answered);

		if (!ring->fetch.asked)
			return ring->fetch.size;
		if (!connection_wait(connection, &ring->fetch.answered, seen,
				     &connection->for_reply, WAIT_FOREVER))
			return 0;
	}
}

void connection_sync(struct connection *connection)
{
	lock_take(&connection->fetch_lock);
	fetch_piece(connection, RING_NO_POSITION, 0);
	lock_release(&connection->fetch_lock);
}

/* The lock is held for one piece at a time, so that a long reply delays no short one. */
static size_t fetch_reply(struct call *call)
{
	struct connection *connection = call->connection;
	size_t size = 0;

	for (size_t at = 0; !at || at < size; at += RING_PIECE_BYTES) {
		lock_take(&connection->fetch_lock);
		size_t told = fetch_piece(connection, call->position, at);

		if (!at && told && !(call->fetched = malloc(size = told))) {
			fetch_piece(connection, call->position, size);
			host_say("no memory for a reply of %zu bytes", size);
			call->result = VK_ERROR_OUT_OF_HOST_MEMORY;
		}
		bool good = call->fetched && told == size;

		if (good)
			memcpy(call->fetched + at, ring_piece(connection->ring),
			       MIN(size - at, RING_PIECE_BYTES));
		lock_release(&connection->fetch_lock);
		if (!good)
			return 0;
	}
	return size;
}

/* These two give the size of the reply, or 0. */
static size_t await_in_slot(struct call *call)
{
	struct connection *connection = call->connection;
	struct ring_slot *slot = ring_slot(connection->ring, call->slot);

	for (;;) {
		uint32_t seen = eventcount_read(&slot->eventcount);

		/* Acquire: the reply was written before it was said to be ready. */
		if (atomic_load_explicit(&slot->ready, memory_order_acquire))
			break;
		if (!connection_wait(connection, &slot->eventcount, seen, &connection->for_reply,
				     WAIT_FOREVER))
			return 0;
	}
	size_t size = slot->size;

	return size > sizeof(slot->bytes) ? fetch_reply(call) : size;
}

static size_t await_without_slot(struct call *call)
{
	struct connection *connection = call->connection;
	struct eventcount *kept = &connection->ring->fetch.kept;

	for (;;) {
		uint32_t seen = eventcount_read(kept);
		size_t size = fetch_reply(call);

		if (size || call->fetched || call->result == VK_ERROR_OUT_OF_HOST_MEMORY)
			return size;
		do {
			if (!connection_wait(connection, kept, seen, &connection->for_reply,
					     WAIT_FOREVER))
				return 0;
		} while (eventcount_read(kept) == seen);
	}
}

/* A program may ask again and again, so each limit, known by its result, is named only once. */
static void tell_limit(struct call *call, VkResult result, const uint8_t *text, size_t size)
{
	uint32_t bit = 1u << -(uint32_t)result % 32;

	call->met_limit = true;
	if (call->will_retry && result == VK_ERROR_OUT_OF_DEVICE_MEMORY)
		return;
	if (!(atomic_fetch_or(&call->connection->limits_told, bit) & bit))
		host_say(LIMIT_REACHED "%.*s", (int)size, (const char *)text);
}

struct wire_decoder *call_wait(struct call *call)
{
	connection_end(call->connection, true);
	size_t size = call->slot == RING_NO_SLOT ? await_without_slot(call) : await_in_slot(call);

	if (size < 8)
		return NULL;
	const uint8_t *bytes =
		call->fetched ?: ring_slot(call->connection->ring, call->slot)->bytes;
	size_t limit_size = wire_load32(bytes + size - 4);

	if (WIRE_PAD(limit_size) > size - 8)
		return NULL;
	size -= 4 + WIRE_PAD(limit_size);
	if (limit_size)
		tell_limit(call, (VkResult)wire_load32(bytes + 4), bytes + size, limit_size);
	call->result = VK_SUCCESS;
	call->decoder = (struct wire_decoder){ 0 };
	wire_decoder_begin(&call->decoder, bytes, size);
	return &call->decoder;
}

VkResult call_end(struct call *call)
{
	struct connection *connection = call->connection;

	free(call->fetched);
	if (call->result == VK_SUCCESS && call->decoder.failed)
		call->result = VK_ERROR_DEVICE_LOST;
	if (call->result == VK_ERROR_DEVICE_LOST && !connection_is_lost(connection))
		connection_fail(connection, "the worker's reply makes no sense");
	if (call->slot != RING_NO_SLOT) {
		connection->busy_slots &= ~(1u << call->slot);
		eventcount_signal(&connection->slot_freed);
	}
	if (call->kind == CALL_FOR_FD)
		lock_release(&connection->receive_lock);
	return call->result;
}

int call_take_fd(struct call *call)
{
	int cancel = cancel_disable();

	stdio_guard_begin();
	int fd = ring_take_fd(call->connection->socket, call->position);

	stdio_guard_end();
	cancel_restore(cancel);
	return fd;
}

void *call_map_fd(struct call *call, size_t size, off_t offset)
{
	int cancel = cancel_disable();

	stdio_guard_begin();
	connection_close_spare(call->connection);
	int fd = ring_take_fd(call->connection->socket, call->position);
	void *bytes = fd < 0 ? MAP_FAILED
			     : mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, offset);

	if (bytes == MAP_FAILED)
		host_say("cannot map %zu bytes: %s", size,
			 fd < 0 ? "their descriptor did not arrive; raise ulimit -n"
				: strerror(errno));
	connection_open_spare(call->connection, fd);
	stdio_guard_end();
	cancel_restore(cancel);
	return bytes == MAP_FAILED ? NULL : bytes;
}
