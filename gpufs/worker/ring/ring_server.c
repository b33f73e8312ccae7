/* Reads commands from the ring, and runs them. */
#include "gpufs/worker/ring/ring_server.h"

#include <sched.h>
#include <unistd.h>

#include "gpufs/worker/objects/account.h"
#include "gpufs/worker/ring/blocking_call.h"
#include "gpufs/worker/ring/reader.h"
#include "gpufs/worker/ring/reply.h"
#include "gpufs/worker/sandbox/sandbox.h"

#define COMMAND_BYTES_MAX ((size_t)512 << 20)

static struct {
	_Atomic bool closed;
	_Atomic unsigned wanted; /* how many threads wait for the lock to serve the tree */
	/* The client can change the ring at any time, so commands are decoded from this copy. */
	uint8_t *bytes;
	size_t size, capacity;
	uint64_t head;
	struct call *call;
} server;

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

		call->position = server.head - server.size + at;
		if (UNLIKELY(call->flags & RING_WITH_FD))
			call->given_fd = reply_take_fd(call->position);
		at += call->size;
		call->strict = worker.strict;
		call->claimed = at == size ? claimed : NULL;
		if (decoded && call->command->traits & WIRE_BLOCKING) {
			if (call_observer)
				call_observer->before_blocking(call);
			server.call = blocking_call_start(call);
			continue;
		}
		if (decoded)
			call_run_observed(call);
		if (call->flags || call->args.result < 0 || call->fd >= 0)
			reply_send(call);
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
	/* Read first, so that its answer follows all that was committed before it. */
	bool asked = ring->fetch.asked;
	/* Acquire: the bytes were written before the positions that cover them. */
	uint64_t commit = atomic_load_explicit(&ring->commit, memory_order_acquire);
	uint64_t tail = atomic_load_explicit(&ring->tail, memory_order_acquire);
	uint64_t start = server.head - server.size, end = MAX(commit, tail);

	if (end != server.head && !server.closed && !copy_out(ring, end))
		return;
	if (commit > start && commit <= server.head)
		run_commands(commit - start, claimed);
	account_publish();
	if (UNLIKELY(asked))
		reply_serve_fetch(ring);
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

bool ring_server_open(struct fault *fault)
{
	if (!worker_reserve_threads(READER_THREADS, fault))
		return false;
	int directory = sandbox_take_directory();
	struct ring_header *ring =
		directory >= 0 && reply_listen(directory) ? ring_map(directory) : NULL;

	if (!ring) {
		fault_set(fault, errno, "the worker cannot open the ring in %s: %m",
			  worker.directory);
		fault_add_ulimits(fault);
	}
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
	server.closed = true;
	if (worker.ring)
		ring_cover(worker.ring);
	reply_hang_up();
}
