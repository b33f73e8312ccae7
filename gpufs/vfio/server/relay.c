/* Copies commands, replies and memory between a worker's memfds and the device. */
#include "gpufs/vfio/server/relay.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

static uint8_t *map_or_null(size_t size, int flags, int fd)
{
	void *bytes = mmap(NULL, size, PROT_READ | PROT_WRITE, flags, fd, 0);

	if (bytes == MAP_FAILED)
		return NULL;
	madvise(bytes, size, MADV_DONTFORK);
	return bytes;
}

int relay_copy_blob(struct blob *blob)
{
	int fd = memfd_create("gpufs-vfio", MFD_CLOEXEC | MFD_ALLOW_SEALING);

	if (fd < 0)
		return -1;
	/* Sealed, or the worker could shorten the file and kill the daemon with SIGBUS. */
	if (ftruncate(fd, blob->range->size) == 0 &&
	    fcntl(fd, F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL) == 0) {
		blob->copy = map_or_null(blob->range->size, MAP_SHARED, fd);
		blob->shadow = map_or_null(blob->range->size, MAP_PRIVATE | MAP_ANONYMOUS, -1);
	}
	if (blob->copy && blob->shadow)
		return fd;
	relay_drop_copy(blob);
	close(fd);
	return -1;
}

void relay_drop_copy(struct blob *blob)
{
	if (blob->copy)
		munmap(blob->copy, blob->range->size);
	if (blob->shadow)
		munmap(blob->shadow, blob->range->size);
	blob->copy = blob->shadow = NULL;
}

bool relay_mirror(struct blob *blob, uint64_t offset, uint64_t size, uint32_t way)
{
	if (!blob->copy || offset > blob->range->size || size > blob->range->size - offset)
		return false;
	uint8_t *copy = blob->copy + offset, *device = blob->bytes + offset;

	if (way == MIRROR_TO_DEVICE)
		mirror_changes(copy, blob->shadow + offset, device, size);
	else if (way == MIRROR_TO_CLIENT)
		mirror_changes(device, blob->shadow + offset, copy, size);
	return way == MIRROR_TO_DEVICE || way == MIRROR_TO_CLIENT;
}

void relay_init(struct relay *relay, struct blob *rings)
{
	relay->copies = (void *)rings->copy;
	/* A copy is always idle, so that the worker notifies us of every new tail. */
	for (unsigned i = 0; i < VENUS_RINGS; i++)
		relay->copies[i].status = VENUS_RING_IDLE;
}

bool relay_forward(struct relay *relay, struct venus_context *context, unsigned ring)
{
	struct venus_ring *copy = &relay->copies[ring], *real = &context->rings[ring];
	/* Acquire: the bytes are read after the tail that covers them. */
	uint32_t tail = atomic_load_explicit(&copy->tail, memory_order_acquire);
	uint32_t from = relay->tails[ring], size = tail - from;

	if (size > VENUS_RING_BYTES || tail - relay->heads[ring] > VENUS_RING_BYTES)
		return false;
	if (!size)
		return true;
	size_t at = from % VENUS_RING_BYTES, first = MIN(size, VENUS_RING_BYTES - at);

	venus_ring_write(real, from, copy->buffer + at, first);
	venus_ring_write(real, from + first, copy->buffer, size - first);
	relay->tails[ring] = tail;
	if (venus_ring_publish(real, tail) || !context->started[ring])
		venus_context_notify(context, ring);
	relay->moved_at = clock_now();
	return true;
}

static void return_head(struct relay *relay, unsigned ring, struct venus_ring *real)
{
	struct venus_ring *copy = &relay->copies[ring];
	uint32_t head = venus_ring_head(real), reply_size = copy->reply_size;

	if (head == relay->heads[ring])
		return;
	if (head == relay->tails[ring])
		memcpy(copy->reply, real->reply, MIN(reply_size, VENUS_REPLY_BYTES));
	relay->heads[ring] = head;
	/* Release: the worker must see the reply before the head. */
	atomic_store_explicit(&copy->head, head, memory_order_release);
	eventcount_signal(&copy->moved);
	relay->moved_at = clock_now();
}

bool relay_return(struct relay *relay, struct venus_context *context)
{
	bool busy = false;

	for (unsigned i = 0; i < VENUS_RINGS; i++) {
		if (relay->heads[i] == relay->tails[i])
			continue;
		return_head(relay, i, &context->rings[i]);
		busy |= relay->heads[i] != relay->tails[i];
		context->dead |= venus_ring_is_dead(&context->rings[i]);
	}
	return busy;
}

void relay_fail(struct relay *relay)
{
	for (unsigned i = 0; relay->copies && i < VENUS_RINGS; i++) {
		relay->copies[i].status = VENUS_RING_FATAL;
		eventcount_signal(&relay->copies[i].moved);
	}
}
