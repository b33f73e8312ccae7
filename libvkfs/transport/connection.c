/* Writes to the ring, waits on it, and notices when nobody is at the other end. */
#include "libvkfs/transport/connection.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include "libvkfs/transport/host.h"
#include "libvkfs/transport/stdio_guard.h"

/* The worker is woken after this much, so that it works while the program records. */
#define WINDOW_BYTES ((size_t)16 << 10)
/* A worker that is killed wakes nobody, so a long wait polls the socket this often. */
#define CHECK_NANOSECONDS 250000000

_Static_assert(WINDOW_BYTES <= RING_OVERHANG, "a window is in one piece");

bool read_error_file(int directory, const char *path, char *line, size_t size)
{
	int cancel = cancel_disable();

	stdio_guard_begin();
	int fd = (int)TEMP_FAILURE_RETRY(openat(directory, path, O_RDONLY | O_CLOEXEC));

	stdio_guard_end();
	ssize_t got = fd < 0 ? 0 : TEMP_FAILURE_RETRY(read(fd, line, size - 1));

	if (fd >= 0)
		close(fd);
	cancel_restore(cancel);
	line[MAX(got, 0)] = 0;
	line[strcspn(line, "\n")] = 0;
	return *line;
}

/* The context goes with the program, so this line may be all that is left of the cause. */
void connection_lose(struct connection *connection)
{
	char why[640];

	if (connection->lost || atomic_exchange(&connection->lost, true))
		return;
	connection_close_spare(connection);
	host_say("device lost: %s",
		 read_error_file(connection->directory, "error", why, sizeof(why))
			 ? why
			 : "its context, or the daemon, has gone");
}

void connection_fail(struct connection *connection, const char *why)
{
	if (!atomic_exchange(&connection->lost, true))
		host_say("device lost: %s", why);
}

bool connection_is_alive(struct connection *connection)
{
	struct pollfd socket = { .fd = connection->socket, .events = POLLRDHUP };
	uint64_t now = clock_now();

	if (now - connection->checked_at >= CHECK_NANOSECONDS) {
		int cancel = cancel_disable();

		connection->checked_at = now;
		poll(&socket, 1, 0);
		cancel_restore(cancel);
	}
	if (socket.revents & POLLNVAL) {
		/* Their numbers may be the program's by now. */
		connection->clone = connection->directory = -1;
		connection->socket = connection->spare = -1;
		connection_fail(connection, "the program has closed the descriptors of libvkfs");
	} else if (socket.revents) {
		connection_lose(connection);
	}
	return !connection_is_lost(connection);
}

uint32_t connection_send_fd(struct connection *connection, int fd)
{
	int cancel = cancel_disable();
	bool sent = ring_send_fd(connection->socket, connection_position(connection), fd);

	if (!sent && errno != EBADF && errno != EPIPE)
		host_say("cannot pass a descriptor to the worker: %m");
	cancel_restore(cancel);
	return sent ? RING_WITH_FD : 0;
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
	uint64_t position = connection_position(connection);
	size_t room = connection->discarding ? 0 : await_room(connection, position);

	eventcount_signal(&connection->ring->work);
	if (!room) {
		connection_discard(connection);
		return;
	}
	connection->window_at = position;
	connection->window = encoder->at = ring_at(connection->ring, position);
	encoder->end = encoder->at + MIN(room, WINDOW_BYTES);
	claim_lines(encoder->at, encoder->end);
}

void connection_discard(struct connection *connection)
{
	connection->discarding = true;
	connection->window = connection->encoder.at = connection->discard;
	connection->encoder.end = connection->discard + sizeof(connection->discard);
}
