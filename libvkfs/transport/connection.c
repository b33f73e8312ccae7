/* Writes to the ring, waits on it, and notices when nobody is at the other end. */
#include "libvkfs/transport/connection.h"

#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <unistd.h>

/* The worker is woken after this much, so that it works while the program records. */
#define WINDOW_BYTES ((size_t)16 << 10)
/* A worker that is killed wakes nobody, so a long wait polls the socket this often. */
#define CHECK_NANOSECONDS 250000000

_Static_assert(WINDOW_BYTES <= RING_OVERHANG, "a window is in one piece");

/* The context goes with the program, so this line may be all that is left of the cause. */
void connection_lose(struct connection *connection)
{
	char why[640];

	if (atomic_exchange(&connection->lost, true))
		return;
	int fd = openat(connection->directory, "error", O_RDONLY | O_CLOEXEC);
	ssize_t size = fd < 0 ? 0 : read(fd, why, sizeof(why));

	if (fd >= 0)
		close(fd);
	if (size > 0)
		fprintf(stderr, "libvkfs: device lost: %.*s", (int)size, why);
	else
		fputs("libvkfs: device lost: its context, or the daemon, has gone\n", stderr);
}

bool connection_is_alive(struct connection *connection)
{
	struct pollfd socket = { connection->socket, POLLRDHUP };
	uint64_t now = clock_now();

	if (now - connection->checked_at >= CHECK_NANOSECONDS) {
		connection->checked_at = now;
		if (poll(&socket, 1, 0) > 0)
			connection_lose(connection);
	}
	return !connection_is_lost(connection);
}

bool connection_wait(struct connection *connection, struct eventcount *eventcount, uint32_t seen,
		     struct spinner *spinner, uint64_t deadline)
{
	if (connection_is_lost(connection))
		return false;
	if (eventcount_spin(eventcount, seen, spinner))
		return true;
	uint64_t now = clock_now();

	return (now < deadline &&
		eventcount_wait(eventcount, seen, MIN(deadline - now, CHECK_NANOSECONDS))) ||
	       connection_is_alive(connection);
}

/* How much can be written at `position`; 0 if the connection is lost. */
static size_t await_room(struct connection *connection, uint64_t position)
{
	struct ring_header *ring = connection->ring;

	for (;;) {
		uint32_t seen = eventcount_read(&ring->room);
		/* Acquire: the worker has read the bytes that we are about to write over. */
		uint64_t used = position - atomic_load_explicit(&ring->head, memory_order_acquire);

		if (connection_is_lost(connection))
			return 0;
		if (used <= RING_DATA_BYTES - WIRE_RUN_MAX)
			return RING_DATA_BYTES - used;
		/*
		 * Release, as for `commit`. The worker takes the start of this command off the
		 * ring.
		 */
		atomic_store_explicit(&ring->tail, position, memory_order_release);
		eventcount_signal(&ring->work);
		connection_wait(connection, &ring->room, seen, &connection->for_room, WAIT_FOREVER);
	}
}

/* The worker's core has read these lines. Taking them back one store at a time stalls each call. */
static void claim_lines(const uint8_t *from, const uint8_t *to)
{
	for (; from < to; from += 64) {
#ifdef __x86_64__
		__asm__("prefetchw %0" : : "m"(*from));
#else
		__builtin_prefetch(from, 1);
#endif
	}
}

void connection_refill(struct wire_encoder *encoder)
{
	struct connection *connection = CONTAINER_OF(encoder, struct connection, encoder);
	uint64_t position = connection->window_at + (encoder->at - connection->window);
	size_t room = connection->discarding ? 0 : await_room(connection, position);

	eventcount_signal(&connection->ring->work);
	connection->discarding = !room;
	connection->window_at = position;
	connection->window = encoder->at =
		room ? ring_at(connection->ring, position) : connection->discard;
	encoder->end = encoder->at + (room ? MIN(room, WINDOW_BYTES) : sizeof(connection->discard));
	claim_lines(encoder->at, encoder->end);
}
