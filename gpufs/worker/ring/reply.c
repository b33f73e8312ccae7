/* Writes a reply into its slot, or keeps it until the client has fetched it. */
#include "gpufs/worker/ring/reply.h"

#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "wire/encoder.h"

struct kept_reply {
	struct list link;
	uint64_t position; /* of its command */
	uint8_t *bytes;
	size_t size;
};

static _Atomic int listener = -1, client = -1;
static struct wire_buffer buffer;
static struct list kept_replies = LIST_EMPTY(kept_replies);

bool reply_listen(int directory)
{
	struct sockaddr_un address;

	ring_socket_address(directory, &address);
	listener = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	return listener >= 0 && bind(listener, (struct sockaddr *)&address, sizeof(address)) == 0 &&
	       listen(listener, 1) == 0;
}

static void close_once(_Atomic int *shared)
{
	int fd = atomic_exchange(shared, -1);

	if (fd >= 0)
		close(fd);
}

void reply_hang_up(void)
{
	close_once(&listener);
	close_once(&client);
}

/* The client connects before its first command. If accept fails, the next call tries again. */
static int client_socket(void)
{
	if (client >= 0 || listener < 0)
		return client;
	client = accept4(listener, NULL, NULL, SOCK_CLOEXEC);
	if (client >= 0)
		close_once(&listener);
	return client;
}

int reply_take_fd(uint64_t position)
{
	return ring_take_fd(client_socket(), position);
}

/* The program falls back on a smaller allocation if it gets no slab, so that is no refusal yet. */
static bool met_limit(const struct call *call)
{
	int code = call->fault.code;

	return call->args.result < 0 && call->number != WIRE_AllocateSlabGPUFS &&
	       (code == EDQUOT || code == EFBIG || code == EMFILE || code == ENFILE ||
		code == EAGAIN || (code == ENOMEM && fault_names_ulimit(&call->fault)));
}

/* Leaves it in `buffer`, and gives its size. */
static size_t encode(struct call *call)
{
	struct wire_encoder *e = wire_buffer_begin(&buffer);
	size_t limit_size = met_limit(call) ? strlen(call->fault.text) : 0;

	call->command->reply(e, &call->decoder, &call->args);
	wire_put_bytes(e, call->fault.text, limit_size);
	wire_store32(wire_reserve(e, 4), limit_size);
	if (buffer.failed)
		must_have(NULL);
	return wire_buffer_size(&buffer);
}

static void keep(const struct call *call, size_t size)
{
	struct kept_reply *kept = NEW(struct kept_reply, 1);

	*kept = (struct kept_reply){ .position = call->position,
				     .bytes = buffer.bytes,
				     .size = size };
	list_append(&kept_replies, &kept->link);
	buffer = (struct wire_buffer){ 0 };
}

static void deliver(struct call *call)
{
	uint32_t number = call->flags >> RING_SLOT_SHIFT;
	size_t size = encode(call);

	if (number >= RING_SLOTS) {
		keep(call, size);
		eventcount_signal(&worker.ring->fetch.kept);
		return;
	}
	struct ring_slot *slot = ring_slot(worker.ring, number);

	if (size > sizeof(slot->bytes))
		keep(call, size);
	else
		memcpy(slot->bytes, buffer.bytes, size);
	slot->size = MIN(size, UINT32_MAX);
	/* Release: the client must see the reply before it sees that it is ready. */
	atomic_store_explicit(&slot->ready, true, memory_order_release);
	eventcount_signal(&slot->eventcount);
}

void reply_send(struct call *call)
{
	bool wanted = call->flags & WIRE_REPLY;
	int unused = call_take_fd(call);

	if (unused >= 0)
		close(unused);
	if (UNLIKELY(call->args.result < 0) && call->fault.code == ENOMEM)
		fault_add_ulimits(&call->fault);
	/* With no reply, the program was told long ago that this worked. */
	if (UNLIKELY(call->args.result < 0) &&
	    (!wanted || call->args.result == VK_ERROR_VALIDATION_FAILED_EXT))
		worker_lose("%s: %s", call->command ? call->command->name : "ring",
			    call->fault.text);
	if (call->fd >= 0) {
		if (wanted && !ring_send_fd(client_socket(), call->position, call->fd)) {
			call_refuse(call, EMFILE, VK_ERROR_TOO_MANY_OBJECTS,
				    "the worker cannot pass a descriptor: %m");
			fault_add_ulimits(&call->fault);
		}
		close(call->fd);
	}
	if (wanted && !worker.lost)
		deliver(call);
}

void reply_serve_fetch(struct ring_header *ring)
{
	uint64_t position = ring->fetch.position, offset = ring->fetch.offset, size = 0;

	LIST_EACH (struct kept_reply, kept, &kept_replies, link) {
		if (kept->position != position)
			continue;
		size = kept->size;
		offset = MIN(offset, size);
		memcpy(ring_piece(ring), kept->bytes + offset,
		       MIN(size - offset, RING_PIECE_BYTES));
		if (size - offset <= RING_PIECE_BYTES) {
			list_remove(&kept->link);
			free(kept->bytes);
			free(kept);
		}
		break;
	}
	ring->fetch.size = size;
	ring->fetch.asked = false;
	eventcount_signal(&ring->fetch.answered);
}
