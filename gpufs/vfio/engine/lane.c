/* Batches commands, puts them on rings, and waits for the host to run them. */
#include "gpufs/vfio/engine/lane.h"

#include "gpufs/vfio/venus/commands.h"

/* Small enough that the host works on one batch while the next is recorded. */
#define BATCH_BYTES (16 << 10)
#define STREAM_BYTES_LEAST ((uint64_t)1 << 20)
#define CHECK_NANOSECONDS 250000000

void vfio_lanes_init(struct lanes *lanes, struct link *link)
{
	for (unsigned i = 0; i < VENUS_RINGS; i++) {
		struct lane *lane = &lanes->all[i];

		*lane = (struct lane){ link, (struct venus_ring *)link->rings.bytes + i, i,
				       PTHREAD_MUTEX_INITIALIZER };
		wire_buffer_begin(&lane->batch);
	}
}

void vfio_lanes_finish(struct lanes *lanes)
{
	for (struct lane *lane = lanes->all; lane < lanes->all + VENUS_RINGS; lane++) {
		wire_buffer_finish(&lane->batch);
		vfio_link_unmap(&lane->long_commands);
		vfio_link_unmap(&lane->long_replies);
	}
}

/* Needs no lock. A long wait has the server look for a context that died without a word. */
static bool await_head(struct lane *lane, uint32_t position)
{
	struct link *link = lane->link;
	uint64_t start = 0, checked = 0;

	for (;;) {
		uint32_t seen = bell_count(&lane->ring->moved);

		if (link->lost || venus_ring_is_dead(lane->ring))
			return vfio_link_lose(link);
		if ((int32_t)(venus_ring_head(lane->ring) - position) >= 0)
			return true;
		uint64_t now = bell_now();

		if (!start)
			start = checked = now;
		if (now - checked >= CHECK_NANOSECONDS) {
			checked = now;
			vfio_link_tell(link, (struct request){ REQUEST_CHECK });
		} else if (link->welcome.copied) {
			bell_sleep(&lane->ring->moved, seen, CHECK_NANOSECONDS);
		} else {
			venus_poll_rest(now - start);
		}
	}
}

/* A stream cannot be freed, so it grows in large steps. */
static bool reserve_stream(struct lane *lane, struct mapping *stream, uint64_t size)
{
	struct request request = { REQUEST_STREAM };
	struct mapping larger;

	if (size <= stream->size)
		return true;
	request.size = ROUND_UP(MAX(size, 2 * stream->size), STREAM_BYTES_LEAST);
	if (!vfio_link_map(lane->link, request, &larger))
		return false;
	vfio_link_unmap(stream);
	*stream = larger;
	return true;
}

/* Moves the batch to a blob, and leaves in its place the command that runs it from there. */
static bool move_to_stream(struct lane *lane, size_t size)
{
	struct mapping *stream = &lane->long_commands;

	if (!reserve_stream(lane, stream, size))
		return false;
	memcpy(stream->bytes, lane->batch.bytes, size);
	/* One huge command should not hold its memory for ever. */
	wire_buffer_finish(&lane->batch);
	venus_put_execute(wire_buffer_begin(&lane->batch),
			  (struct venus_stream){ stream->grant.resource, 0, size });
	return vfio_link_mirror(lane->link, stream, 0, size, MIRROR_TO_DEVICE);
}

static bool write_batch(struct lane *lane)
{
	size_t size = wire_buffer_size(&lane->batch);

	if (lane->batch.failed || !await_head(lane, lane->tail + size - VENUS_RING_BYTES))
		return false;
	if (!size)
		return true;
	venus_ring_write(lane->ring, lane->tail, lane->batch.bytes, size);
	lane->tail += size;
	if (!venus_ring_publish(lane->ring, lane->tail) && lane->started)
		return true;
	lane->started = true;
	return vfio_link_tell(lane->link, (struct request){ REQUEST_NOTIFY, lane->index });
}

/* Commands that cannot be sent lose the context, since their callers have been told "done". */
static bool flush(struct lane *lane)
{
	size_t size = wire_buffer_size(&lane->batch);
	bool sent;

	if (size <= VENUS_RING_BYTES)
		sent = write_batch(lane);
	else
		sent = move_to_stream(lane, size) && write_batch(lane) &&
		       await_head(lane, lane->tail);
	wire_buffer_begin(&lane->batch);
	return sent || vfio_link_lose(lane->link);
}

struct wire_encoder *vfio_send_begin(struct lanes *lanes)
{
	pthread_mutex_lock(&lanes->all->lock);
	return &lanes->all->batch.encoder;
}

VkResult vfio_send_end(struct lanes *lanes, bool urgent)
{
	struct lane *lane = lanes->all;

	if (urgent || lane->batch.failed || wire_buffer_size(&lane->batch) >= BATCH_BYTES)
		flush(lane);
	pthread_mutex_unlock(&lane->lock);
	return lane->link->lost ? VK_ERROR_DEVICE_LOST : VK_SUCCESS;
}

/* Returns a locked lane that comes after all that the main one was given, or NULL. */
static struct lane *step_aside(struct lanes *lanes)
{
	struct lane *first = lanes->all;

	pthread_mutex_lock(&first->lock);
	flush(first);
	uint32_t position = first->tail;

	pthread_mutex_unlock(&first->lock);
	await_head(first, position);
	for (struct lane *lane = first + 1; lane < first + VENUS_RINGS; lane++)
		if (pthread_mutex_trylock(&lane->lock) == 0)
			return lane;
	return NULL;
}

struct wire_encoder *vfio_call_begin(struct call *call, struct lanes *lanes, bool aside,
				     size_t reply_size)
{
	struct lane *lane = aside ? step_aside(lanes) : NULL;

	if (!lane) {
		lane = lanes->all;
		pthread_mutex_lock(&lane->lock);
	}
	*call = (struct call){ lane, reply_size };
	struct venus_stream stream = {
		lane->link->rings.grant.resource,
		lane->ring->reply - lane->link->rings.bytes,
		reply_size,
	};

	if (reply_size > VENUS_REPLY_BYTES) {
		/* Alone in the batch, the command can be dropped if its reply finds no room. */
		flush(lane);
		call->refused = !reserve_stream(lane, &lane->long_replies, reply_size);
		stream = (struct venus_stream){ lane->long_replies.grant.resource, 0, reply_size };
	}
	venus_put_reply_to(&lane->batch.encoder, stream);
	return &lane->batch.encoder;
}

struct wire_decoder *vfio_call_wait(struct call *call)
{
	struct lane *lane = call->lane;
	bool is_long = call->reply_size > VENUS_REPLY_BYTES;

	if (call->refused) {
		wire_buffer_begin(&lane->batch);
		return NULL;
	}
	/* Relaxed: the tail, which is stored later, carries it to the server. */
	atomic_store_explicit(&lane->ring->reply_size, is_long ? 0 : call->reply_size,
			      memory_order_relaxed);
	if (!flush(lane) || !await_head(lane, lane->tail) ||
	    (is_long && !vfio_link_mirror(lane->link, &lane->long_replies, 0, call->reply_size,
					  MIRROR_TO_CLIENT)))
		return NULL;
	wire_decoder_begin(&call->decoder, is_long ? lane->long_replies.bytes : lane->ring->reply,
			   call->reply_size);
	return &call->decoder;
}

VkResult vfio_call_end(struct call *call)
{
	struct lane *lane = call->lane;

	if (call->decoder.failed)
		vfio_link_lose(lane->link);
	wire_decoder_finish(&call->decoder);
	atomic_store_explicit(&lane->ring->reply_size, 0, memory_order_relaxed);
	pthread_mutex_unlock(&lane->lock);
	if (lane->link->lost)
		return VK_ERROR_DEVICE_LOST;
	return call->refused ? VK_ERROR_OUT_OF_HOST_MEMORY : VK_SUCCESS;
}
