/* Reads commands from the ring, and writes their replies beside it. */
#include "gpufs/worker/door.h"

#include <sched.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "gpufs/worker/account.h"
#include "gpufs/worker/reader.h"
#include "gpufs/worker/sandbox/sandbox.h"
#include "gpufs/worker/watch/observe.h"
#include "wire/encoder.h"

#define COMMAND_BYTES_MAX ((size_t)512 << 20)

static struct {
	_Atomic int listener, socket;
	_Atomic bool closed;
	_Atomic unsigned wanted; /* how many threads wait for the lock to serve the tree */
	/* The client can change the ring at any time, so commands are decoded from this copy. */
	uint8_t *bytes;
	size_t size, capacity;
	uint64_t head;
	struct call *call;
	struct wire_buffer reply;
} door = { -1, -1 };

/* The client connects before it sends a command, so this never has to wait. */
static int client_socket(void)
{
	int listener = atomic_exchange(&door.listener, -1);

	if (listener >= 0) {
		door.socket = accept4(listener, NULL, NULL, SOCK_CLOEXEC);
		close(listener);
	}
	return door.socket;
}

int door_take_fd(void)
{
	uint32_t slot;

	return ring_receive_fd(client_socket(), &slot);
}

static bool send_fd(uint32_t slot, int fd)
{
	bool sent = fd >= 0 && ring_send_fd(client_socket(), slot, fd);

	if (fd >= 0)
		close(fd);
	return sent;
}

static bool send_large(uint32_t slot, const void *bytes, size_t size)
{
	int fd = memfd_create("gpufs-reply", MFD_CLOEXEC);

	if (fd >= 0 && write(fd, bytes, size) != (ssize_t)size) {
		close(fd);
		return false;
	}
	return send_fd(slot, fd);
}

void door_reply(struct call *call)
{
	uint32_t number = (call->flags >> RING_SLOT_SHIFT) % RING_SLOTS;
	struct ring_slot *slot = ring_slot(worker.ring, number);

	/* With no reply, the program was told long ago that this worked. */
	if (UNLIKELY(call->args.result < 0) &&
	    (!(call->flags & WIRE_REPLY) || call->args.result == VK_ERROR_VALIDATION_FAILED_EXT))
		worker_lose("%s: %s", call->command ? call->command->name : "ring",
			    call->fault.text);
	if (!(call->flags & WIRE_REPLY) || worker.lost) {
		if (call->fd >= 0)
			close(call->fd);
		return;
	}
	call->command->reply(wire_buffer_begin(&door.reply), &call->decoder, &call->args);
	size_t size = wire_buffer_size(&door.reply);
	bool large = size > sizeof(slot->bytes);

	if (!size || (call->fd >= 0 && !send_fd(number, call->fd)) ||
	    (large && !send_large(number, door.reply.bytes, size))) {
		worker_lose("%s: the reply cannot be sent: %m", call->command->name);
		return;
	}
	if (large)
		wire_buffer_finish(&door.reply);
	else
		memcpy(slot->bytes, door.reply.bytes, size);
	slot->size = size;
	/* Release: the client must see the reply before it sees that it is ready. */
	atomic_store_explicit(&slot->ready, true, memory_order_release);
	bell_ring(&slot->bell);
}

static bool copy_out(struct ring_header *ring, uint64_t end)
{
	size_t size = end - door.head, at = door.head % RING_DATA_BYTES;

	if (size > RING_DATA_BYTES || door.size + size > COMMAND_BYTES_MAX) {
		worker_lose(size > RING_DATA_BYTES ? "ring: its positions make no sense"
						   : "ring: a command is larger than 512 MiB");
		return false;
	}
	if (door.size + size > door.capacity) {
		door.capacity = MAX(door.capacity * 2, RING_DATA_BYTES * 2);
		door.bytes = must_have(realloc(door.bytes, door.capacity));
	}
	size_t first = MIN(size, RING_DATA_BYTES - at);

	memcpy(door.bytes + door.size, ring_at(ring, door.head), first);
	memcpy(door.bytes + door.size + first, ring_at(ring, 0), size - first);
	door.size += size;
	door.head = end;
	/* Release: the client may write over these bytes only after we have read them. */
	atomic_store_explicit(&ring->head, end, memory_order_release);
	bell_ring(&ring->room);
	return true;
}

static void run_commands(size_t size, struct queue **claimed)
{
	for (size_t at = 0; at < size && !worker.lost;) {
		struct call *call = door.call;
		bool decoded = call_decode(call, door.bytes + at, size - at);

		at += call->size;
		call->strict = worker.strict;
		call->claimed = at == size ? claimed : NULL;
		if (decoded && call->command->traits & WIRE_SLOW) {
			if (observers)
				trace_before(call);
			door.call = slow_start(call);
			continue;
		}
		if (decoded && UNLIKELY(atomic_load_explicit(&observers, memory_order_relaxed)))
			observe_run(call);
		else if (decoded)
			call_run(call);
		if (call->flags & WIRE_REPLY || call->args.result < 0 || call->fd >= 0)
			door_reply(call);
	}
	door.size -= size;
	memmove(door.bytes, door.bytes + size, door.size);
	if (!door.size && door.capacity > RING_DATA_BYTES * 2) {
		free(door.bytes);
		door.bytes = NULL;
		door.capacity = 0;
	}
}

static void drain(struct queue **claimed)
{
	struct ring_header *ring = worker.ring;

	if (!ring || worker.lost || door.closed)
		return;
	/* Acquire: the bytes were written before the positions that cover them. */
	uint64_t commit = atomic_load_explicit(&ring->commit, memory_order_acquire);
	uint64_t tail = atomic_load_explicit(&ring->tail, memory_order_acquire);
	uint64_t start = door.head - door.size, end = MAX(commit, tail);

	if (end != door.head && !door.closed && !copy_out(ring, end))
		return;
	if (commit > start && commit <= door.head)
		run_commands(commit - start, claimed);
	account_publish();
}

void door_lock_and_drain(void)
{
	door.wanted++;
	pthread_mutex_lock(&worker.lock);
	door.wanted--;
	drain(NULL);
}

bool door_drain_in_turn(struct queue **claimed)
{
	/* A mutex is not fair, and a busy program would keep `ls` waiting for ever. */
	while (door.wanted)
		sched_yield();
	pthread_mutex_lock(&worker.lock);
	drain(observers ? NULL : claimed);
	if (observers)
		observe_flush();
	pthread_mutex_unlock(&worker.lock);
	return !door.closed && !worker.lost;
}

static bool listen_in(int directory)
{
	struct sockaddr_un address;

	ring_socket_address(directory, &address);
	door.listener = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	return door.listener >= 0 &&
	       bind(door.listener, (struct sockaddr *)&address, sizeof(address)) == 0 &&
	       listen(door.listener, 1) == 0;
}

bool door_open(struct fault *fault)
{
	int directory = sandbox_take_directory();
	struct ring_header *ring =
		directory >= 0 && listen_in(directory) ? ring_map(directory) : NULL;

	if (!ring)
		fault_set(fault, errno, "the worker cannot open the ring in %s: %m",
			  worker.directory);
	if (directory >= 0)
		close(directory);
	if (!ring) {
		door_close();
		return false;
	}
	ring->magic = RING_MAGIC;
	ring->version = RING_VERSION;
	worker.ring = ring;
	door.call = NEW(struct call, 1);
	reader_start();
	return true;
}

/* Other threads may still write to the ring, so it is covered over and not unmapped. */
void door_close(void)
{
	int sockets[] = { atomic_exchange(&door.listener, -1), atomic_exchange(&door.socket, -1) };

	door.closed = true;
	if (worker.ring)
		ring_cover(worker.ring);
	for (size_t i = 0; i < COUNT_OF(sockets); i++)
		if (sockets[i] >= 0)
			close(sockets[i]);
}
