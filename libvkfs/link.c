/* Writes to the ring, waits on it, and notices when nobody is at the other end. */
#include "libvkfs/link.h"

#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <unistd.h>

/* The worker is woken after this much, so that it works while the program records. */
#define WINDOW_BYTES ((size_t)16 << 10)
/* A worker that is killed rings no bell, so a long wait looks at the socket this often. */
#define CHECK_NANOSECONDS 250000000

_Static_assert(WINDOW_BYTES <= RING_OVERHANG, "a window is in one piece");

/* The context goes with the program, so this line may be all that is left of the cause. */
void link_lose(struct link *link)
{
	char why[640];

	if (atomic_exchange(&link->lost, true))
		return;
	int fd = openat(link->directory, "error", O_RDONLY | O_CLOEXEC);
	ssize_t size = fd < 0 ? 0 : read(fd, why, sizeof(why));

	if (fd >= 0)
		close(fd);
	if (size > 0)
		fprintf(stderr, "libvkfs: device lost: %.*s", (int)size, why);
	else
		fputs("libvkfs: device lost: its context, or the daemon, has gone\n", stderr);
}

bool link_is_alive(struct link *link)
{
	struct pollfd socket = { link->socket, POLLRDHUP };
	uint64_t now = bell_now();

	if (now - link->checked_at >= CHECK_NANOSECONDS) {
		link->checked_at = now;
		if (poll(&socket, 1, 0) > 0)
			link_lose(link);
	}
	return !link_is_lost(link);
}

bool link_wait(struct link *link, struct bell *bell, uint32_t seen, struct spinner *spinner,
	       uint64_t deadline)
{
	if (link_is_lost(link))
		return false;
	if (bell_spin(bell, seen, spinner))
		return true;
	uint64_t now = bell_now();

	return (now < deadline && bell_sleep(bell, seen, MIN(deadline - now, CHECK_NANOSECONDS))) ||
	       link_is_alive(link);
}

/* How much can be written at `position`; 0 if the link is lost. */
static size_t await_room(struct link *link, uint64_t position)
{
	struct ring_header *ring = link->ring;

	for (;;) {
		uint32_t seen = bell_count(&ring->room);
		/* Acquire: the worker has read the bytes that we are about to write over. */
		uint64_t used = position - atomic_load_explicit(&ring->head, memory_order_acquire);

		if (link_is_lost(link))
			return 0;
		if (used <= RING_DATA_BYTES - WIRE_RUN_MAX)
			return RING_DATA_BYTES - used;
		/* Release, as for `commit`. The worker takes the start of this command off the
		 * ring. */
		atomic_store_explicit(&ring->tail, position, memory_order_release);
		bell_ring(&ring->work);
		link_wait(link, &ring->room, seen, &link->for_room, BELL_FOREVER);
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

void link_refill(struct wire_encoder *encoder)
{
	struct link *link = CONTAINER_OF(encoder, struct link, encoder);
	uint64_t position = link->window_at + (encoder->at - link->window);
	size_t room = link->wasting ? 0 : await_room(link, position);

	bell_ring(&link->ring->work);
	link->wasting = !room;
	link->window_at = position;
	link->window = encoder->at = room ? ring_at(link->ring, position) : link->waste;
	encoder->end = encoder->at + (room ? MIN(room, WINDOW_BYTES) : sizeof(link->waste));
	claim_lines(encoder->at, encoder->end);
}
