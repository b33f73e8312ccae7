/* Batches commands, puts them on rings, and waits for the host to run them. */
#include "gpufs/vfio/engine/channel.h"

#include "gpufs/vfio/venus/commands.h"

/* Small enough that the host works on one batch while the next is recorded. */
#define BATCH_BYTES (16 << 10)
#define STREAM_BYTES_LEAST ((uint64_t)1 << 20)
#define CHECK_NANOSECONDS 250000000

void vfio_channels_init(struct channels *channels, struct connection *connection)
{
	for (unsigned i = 0; i < VENUS_RINGS; i++) {
		struct channel *channel = &channels->all[i];

		*channel =
			(struct channel){ .connection = connection,
					  .ring = (struct venus_ring *)connection->rings.bytes + i,
					  .index = i,
					  .lock = PTHREAD_MUTEX_INITIALIZER };
		wire_buffer_begin(&channel->batch);
	}
}

void vfio_channels_finish(struct channels *channels)
{
	for (struct channel *channel = channels->all; channel < channels->all + VENUS_RINGS;
	     channel++) {
		wire_buffer_finish(&channel->batch);
		vfio_connection_unmap(&channel->long_commands);
		vfio_connection_unmap(&channel->long_replies);
	}
}

/* Needs no lock. A long wait has the server look for a context that died without a word. */
static bool await_head(struct channel *channel, uint32_t position)
{
	struct connection *connection = channel->connection;
	uint64_t start = 0, checked = 0;

	for (;;) {
		uint32_t seen = eventcount_read(&channel->ring->moved);

		if (connection->lost || venus_ring_is_dead(channel->ring))
			return vfio_connection_lose(connection);
		if ((int32_t)(venus_ring_head(channel->ring) - position) >= 0)
			return true;
		uint64_t now = clock_now();

		if (!start)
			start = checked = now;
		if (now - checked >= CHECK_NANOSECONDS) {
			checked = now;
			vfio_connection_tell(connection, (struct request){ .kind = REQUEST_CHECK });
		} else if (connection->welcome.copied) {
			eventcount_wait(&channel->ring->moved, seen, CHECK_NANOSECONDS);
		} else {
			venus_poll_rest(now - start);
		}
	}
}

/* A stream cannot be freed, so it grows in large steps. */
static bool reserve_stream(struct channel *channel, struct mapping *stream, uint64_t size)
{
	struct request request = { .kind = REQUEST_STREAM };
	struct mapping larger;

	if (size <= stream->size)
		return true;
	request.size = ROUND_UP(MAX(size, 2 * stream->size), STREAM_BYTES_LEAST);
	if (!vfio_connection_map(channel->connection, request, &larger))
		return false;
	vfio_connection_unmap(stream);
	*stream = larger;
	return true;
}

/* Moves the batch to a blob, and leaves in its place the command that runs it from there. */
static bool move_to_stream(struct channel *channel, size_t size)
{
	struct mapping *stream = &channel->long_commands;

	if (!reserve_stream(channel, stream, size))
		return false;
	memcpy(stream->bytes, channel->batch.bytes, size);
	/* One huge command should not hold its memory for ever. */
	wire_buffer_finish(&channel->batch);
	venus_put_execute(wire_buffer_begin(&channel->batch),
			  (struct venus_stream){
				  .resource = stream->grant.resource, .offset = 0, .size = size });
	return vfio_connection_mirror(channel->connection, stream, 0, size, MIRROR_TO_DEVICE);
}

static bool write_batch(struct channel *channel)
{
	size_t size = wire_buffer_size(&channel->batch);

	if (channel->batch.failed || !await_head(channel, channel->tail + size - VENUS_RING_BYTES))
		return false;
	if (!size)
		return true;
	venus_ring_write(channel->ring, channel->tail, channel->batch.bytes, size);
	channel->tail += size;
	if (!venus_ring_publish(channel->ring, channel->tail) && channel->started)
		return true;
	channel->started = true;
	return vfio_connection_tell(
		channel->connection,
		(struct request){ .kind = REQUEST_NOTIFY, .ring = channel->index });
}

/* Commands that cannot be sent lose the context, since their callers have been told "done". */
static bool flush(struct channel *channel)
{
	size_t size = wire_buffer_size(&channel->batch);
	bool sent;

	if (size <= VENUS_RING_BYTES)
		sent = write_batch(channel);
	else
		sent = move_to_stream(channel, size) && write_batch(channel) &&
		       await_head(channel, channel->tail);
	wire_buffer_begin(&channel->batch);
	return sent || vfio_connection_lose(channel->connection);
}

struct wire_encoder *vfio_send_begin(struct channels *channels)
{
	pthread_mutex_lock(&channels->all->lock);
	return &channels->all->batch.encoder;
}

VkResult vfio_send_end(struct channels *channels, bool urgent)
{
	struct channel *channel = channels->all;

	if (urgent || channel->batch.failed || wire_buffer_size(&channel->batch) >= BATCH_BYTES)
		flush(channel);
	pthread_mutex_unlock(&channel->lock);
	return channel->connection->lost ? VK_ERROR_DEVICE_LOST : VK_SUCCESS;
}

/* Returns a locked channel that comes after all that the main one was given, or NULL. */
static struct channel *step_aside(struct channels *channels)
{
	struct channel *first = channels->all;

	pthread_mutex_lock(&first->lock);
	flush(first);
	uint32_t position = first->tail;

	pthread_mutex_unlock(&first->lock);
	await_head(first, position);
	for (struct channel *channel = first + 1; channel < first + VENUS_RINGS; channel++)
		if (pthread_mutex_trylock(&channel->lock) == 0)
			return channel;
	return NULL;
}

struct wire_encoder *vfio_call_begin(struct call *call, struct channels *channels, bool aside,
				     size_t reply_size)
{
	struct channel *channel = aside ? step_aside(channels) : NULL;

	if (!channel) {
		channel = channels->all;
		pthread_mutex_lock(&channel->lock);
	}
	*call = (struct call){ .channel = channel, .reply_size = reply_size };
	struct venus_stream stream = {
		.resource = channel->connection->rings.grant.resource,
		.offset = channel->ring->reply - channel->connection->rings.bytes,
		.size = reply_size,
	};

	if (reply_size > VENUS_REPLY_BYTES) {
		/* Alone in the batch, the command can be dropped if its reply finds no room. */
		flush(channel);
		call->refused = !reserve_stream(channel, &channel->long_replies, reply_size);
		stream = (struct venus_stream){ .resource = channel->long_replies.grant.resource,
						.offset = 0,
						.size = reply_size };
	}
	venus_put_reply_to(&channel->batch.encoder, stream);
	return &channel->batch.encoder;
}

struct wire_decoder *vfio_call_wait(struct call *call)
{
	struct channel *channel = call->channel;
	bool is_long = call->reply_size > VENUS_REPLY_BYTES;

	if (call->refused) {
		wire_buffer_begin(&channel->batch);
		return NULL;
	}
	/* Relaxed: the tail, which is stored later, carries it to the server. */
	atomic_store_explicit(&channel->ring->reply_size, is_long ? 0 : call->reply_size,
			      memory_order_relaxed);
	if (!flush(channel) || !await_head(channel, channel->tail) ||
	    (is_long && !vfio_connection_mirror(channel->connection, &channel->long_replies, 0,
						call->reply_size, MIRROR_TO_CLIENT)))
		return NULL;
	wire_decoder_begin(&call->decoder,
			   is_long ? channel->long_replies.bytes : channel->ring->reply,
			   call->reply_size);
	return &call->decoder;
}

VkResult vfio_call_end(struct call *call)
{
	struct channel *channel = call->channel;

	if (call->decoder.failed)
		vfio_connection_lose(channel->connection);
	wire_decoder_finish(&call->decoder);
	atomic_store_explicit(&channel->ring->reply_size, 0, memory_order_relaxed);
	pthread_mutex_unlock(&channel->lock);
	if (channel->connection->lost)
		return VK_ERROR_DEVICE_LOST;
	return call->refused ? VK_ERROR_OUT_OF_HOST_MEMORY : VK_SUCCESS;
}
