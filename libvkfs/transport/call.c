/* Waits for replies. Each waiting thread has a slot of its own, so none waits for another. */
#include "libvkfs/transport/call.h"

#include <sys/mman.h>
#include <unistd.h>

#define ALL_SLOTS ((1u << RING_SLOTS) - 1)

static unsigned take_slot(struct connection *connection)
{
	for (;;) {
		uint32_t seen = eventcount_read(&connection->slot_freed),
			 busy = connection->busy_slots;

		if (busy == ALL_SLOTS)
			eventcount_wait(&connection->slot_freed, seen, WAIT_FOREVER);
		else if (atomic_compare_exchange_weak(&connection->busy_slots, &busy,
						      busy | (busy + 1)))
			return __builtin_ctz(~busy);
	}
}

struct wire_encoder *call_begin(struct call *call, struct connection *connection)
{
	call->connection = connection;
	call->slot = take_slot(connection);
	call->flags = WIRE_REPLY | call->slot << RING_SLOT_SHIFT;
	call->answered = false;
	call->large = NULL;
	/* Relaxed: it is published with the command. */
	atomic_store_explicit(&ring_slot(connection->ring, call->slot)->ready, false,
			      memory_order_relaxed);
	return connection_begin(connection);
}

/* It was sent before the reply was ready. Others' descriptors may be ahead of it. */
int call_take_fd(struct call *call)
{
	struct connection *connection = call->connection;
	uint32_t slot;
	int fd;

	pthread_mutex_lock(&connection->socket_lock);
	while (connection->received[call->slot] < 0 &&
	       (fd = ring_receive_fd(connection->socket, &slot)) >= 0)
		connection->received[slot % RING_SLOTS] = fd;
	fd = connection->received[call->slot];
	connection->received[call->slot] = -1;
	pthread_mutex_unlock(&connection->socket_lock);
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
	struct connection *connection = call->connection;
	struct ring_slot *slot = ring_slot(connection->ring, call->slot);

	connection_end(connection, true);
	for (;;) {
		uint32_t seen = eventcount_read(&slot->eventcount);

		/* Acquire: the reply was written before it was said to be ready. */
		if (atomic_load_explicit(&slot->ready, memory_order_acquire))
			break;
		if (!connection_wait(connection, &slot->eventcount, seen, &connection->for_reply,
				     WAIT_FOREVER))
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
	struct connection *connection = call->connection;
	bool good = call->answered && !call->decoder.failed;

	if (call->large)
		munmap(call->large, call->size);
	if (!good)
		connection_lose(connection);
	connection->busy_slots &= ~(1u << call->slot);
	eventcount_signal(&connection->slot_freed);
	return good;
}
