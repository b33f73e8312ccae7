/* Reads commands from the ring, and writes their replies beside it. */
#include "gpufs/worker/ring/ring_server.h"

#include <sched.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "gpufs/worker/objects/account.h"
#include "gpufs/worker/ring/blocking_call.h"
#include "gpufs/worker/ring/reader.h"
#include "gpufs/worker/sandbox/sandbox.h"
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
} server = { .listener = -1, .socket = -1 };

/* The client connects before it sends a command, so this never has to wait. */
static int client_socket(void)
{
	int listener = atomic_exchange(&server.listener, -1);

	if (listener >= 0) {
		server.socket = accept4(listener, NULL, NULL, SOCK_CLOEXEC);
		close(listener);
	}
	return server.socket;
}

static int ring_server_take_fd(void)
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

void ring_server_reply(struct call *call)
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
	call->command->reply(wire_buffer_begin(&server.reply), &call->decoder, &call->args);
	size_t size = wire_buffer_size(&server.reply);
	bool large = size > sizeof(slot->bytes);

	if (!size || (call->fd >= 0 && !send_fd(number, call->fd)) ||
	    (large && !send_large(number, server.reply.bytes, size))) {
		worker_lose("%s: the reply cannot be sent: %m", call->command->name);
		return;
	}
	if (large)
		wire_buffer_finish(&server.reply);
	else
		memcpy(slot->bytes, server.reply.bytes, size);
	slot->size = size;
	/* Release: the client must see the reply before it sees that it is ready. */
	atomic_store_explicit(&slot->ready, true, memory_order_release);
	eventcount_signal(&slot->eventcount);
}

static bool copy_out(struct ring_header *ring, uint64_t end)
{
	size_t size = end - server.head, at = server.head % RING_DATA_BYTES;

	if (size > RING_DATA_BYTES || server.size + size > COMMAND_BYTES_MAX) {
		worker_lose(size > RING_DATA_BYTES ? "ring: its positions make no sense"
						   : "ring: a command is larger than 512 MiB");
		return false;
	}
	if (server.size + size > server.capacity) {
		server.capacity = MAX(server.capacity * 2, RING_DATA_BYTES * 2);
		server.bytes = must_have(realloc(server.bytes, server.capacity));
	}
	size_t first = MIN(size, RING_DATA_BYTES - at);

	memcpy(server.bytes + server.size, ring_at(ring, server.head), first);
	memcpy(server.bytes + server.size + first, ring_at(ring, 0), size - first);
	server.size += size;
	server.head = end;
	/* Release: the client may write over these bytes only after we have read them. */
	atomic_store_explicit(&ring->head, end, memory_order_release);
	eventcount_signal(&ring->room);
	return true;
}

static void run_commands(size_t size, struct queue **claimed)
{
	for (size_t at = 0; at < size && !worker.lost;) {
		struct call *call = server.call;
		bool decoded = call_decode(call, server.bytes + at, size - at);

		at += call->size;
		call->strict = worker.strict;
		call->take_fd = ring_server_take_fd;
		call->claimed = at == size ? claimed : NULL;
		if (decoded && call->command->traits & WIRE_BLOCKING) {
			if (call_observer)
				call_observer->before_blocking(call);
			server.call = blocking_call_start(call);
			continue;
		}
		if (decoded)
			call_run_observed(call);
		if (call->flags & WIRE_REPLY || call->args.result < 0 || call->fd >= 0)
			ring_server_reply(call);
	}
	server.size -= size;
	memmove(server.bytes, server.bytes + size, server.size);
	if (!server.size && server.capacity > RING_DATA_BYTES * 2) {
		free(server.bytes);
		server.bytes = NULL;
		server.capacity = 0;
	}
}

static void drain(struct queue **claimed)
{
	struct ring_header *ring = worker.ring;

	if (!ring || worker.lost || server.closed)
		return;
	/* Acquire: the bytes were written before the positions that cover them. */
	uint64_t commit = atomic_load_explicit(&ring->commit, memory_order_acquire);
	uint64_t tail = atomic_load_explicit(&ring->tail, memory_order_acquire);
	uint64_t start = server.head - server.size, end = MAX(commit, tail);

	if (end != server.head && !server.closed && !copy_out(ring, end))
		return;
	if (commit > start && commit <= server.head)
		run_commands(commit - start, claimed);
	account_publish();
}

void ring_server_lock_and_drain(void)
{
	server.wanted++;
	pthread_mutex_lock(&worker.lock);
	server.wanted--;
	drain(NULL);
}

bool ring_server_poll(struct queue **claimed)
{
	/* A mutex is not fair, and a busy program would keep `ls` waiting for ever. */
	while (server.wanted)
		sched_yield();
	pthread_mutex_lock(&worker.lock);
	drain(call_observer ? NULL : claimed);
	if (call_observer)
		call_observer->flush();
	pthread_mutex_unlock(&worker.lock);
	return !server.closed && !worker.lost;
}

static bool listen_in(int directory)
{
	struct sockaddr_un address;

	ring_socket_address(directory, &address);
	server.listener = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	return server.listener >= 0 &&
	       bind(server.listener, (struct sockaddr *)&address, sizeof(address)) == 0 &&
	       listen(server.listener, 1) == 0;
}

bool ring_server_open(struct fault *fault)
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
		ring_server_close();
		return false;
	}
	ring->magic = RING_MAGIC;
	ring->version = RING_VERSION;
	worker.ring = ring;
	server.call = NEW(struct call, 1);
	reader_start();
	return true;
}

/* Other threads may still write to the ring, so it is covered over and not unmapped. */
void ring_server_close(void)
{
	int sockets[] = { atomic_exchange(&server.listener, -1),
			  atomic_exchange(&server.socket, -1) };

	server.closed = true;
	if (worker.ring)
		ring_cover(worker.ring);
	for (size_t i = 0; i < COUNT_OF(sockets); i++)
		if (sockets[i] >= 0)
			close(sockets[i]);
}
