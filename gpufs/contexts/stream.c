/* A socket that never blocks. */
#include "gpufs/contexts/stream.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/socket.h>

#define QUEUE_BYTES_MAX ((size_t)20 << 20)
#define READ_BYTES_MIN 4096
/* So that one pass of the loop is short, whatever a worker sends. */
#define READ_BYTES_MAX ((size_t)256 << 10)
#define IDLE_BYTES_MAX ((size_t)512 << 10)

static size_t length(const struct bytes *bytes)
{
	return bytes->end - bytes->start;
}

static void clear(struct bytes *bytes)
{
	free(bytes->data);
	*bytes = (struct bytes){ 0 };
}

bool bytes_make_room(struct bytes *bytes, size_t room)
{
	if (bytes->start && (!length(bytes) || bytes->capacity - bytes->end < room)) {
		memmove(bytes->data, bytes->data + bytes->start, length(bytes));
		bytes->end -= bytes->start;
		bytes->start = 0;
	}
	if (bytes->capacity - bytes->end >= room)
		return true;
	size_t capacity = MAX(bytes->capacity * 2, bytes->end + room);
	uint8_t *data = realloc(bytes->data, capacity);

	if (!data)
		return false;
	bytes->data = data;
	bytes->capacity = capacity;
	return true;
}

bool stream_open(struct stream *stream, int fd, void (*ready)(struct watch *, uint32_t events))
{
	*stream = (struct stream){ .watch = { .fd = fd, .ready = ready } };
	if (watch_start(&stream->watch, EPOLLIN))
		return true;
	watch_close(&stream->watch);
	return false;
}

void stream_close(struct stream *stream)
{
	watch_close(&stream->watch);
	clear(&stream->in);
	clear(&stream->out);
}

bool stream_send(struct stream *stream, const void *header, size_t header_size, const void *data,
		 size_t size)
{
	struct iovec parts[] = { { (void *)header, header_size }, { (void *)data, size } };
	struct msghdr message = { .msg_iov = parts, .msg_iovlen = 2 };
	struct bytes *out = &stream->out;
	bool idle = !length(out);
	ssize_t sent = idle ? sendmsg(stream->watch.fd, &message, MSG_DONTWAIT | MSG_NOSIGNAL) : 0;
	size_t done = MAX(sent, 0);

	if (done == header_size + size)
		return true;
	if (length(out) > QUEUE_BYTES_MAX || !bytes_make_room(out, header_size + size - done)) {
		/* Half a message cannot be taken back. */
		if (done)
			shutdown(stream->watch.fd, SHUT_RDWR);
		return false;
	}
	for (size_t i = 0; i < COUNT_OF(parts); i++) {
		size_t skipped = MIN(done, parts[i].iov_len), left = parts[i].iov_len - skipped;

		if (left)
			memcpy(out->data + out->end, (uint8_t *)parts[i].iov_base + skipped, left);
		out->end += left;
		done -= skipped;
	}
	if (idle)
		watch_change(&stream->watch, EPOLLIN | EPOLLOUT);
	return true;
}

static void pump_out(struct stream *stream)
{
	struct bytes *out = &stream->out;
	ssize_t sent = send(stream->watch.fd, out->data + out->start, length(out),
			    MSG_DONTWAIT | MSG_NOSIGNAL);

	out->start += MAX(sent, 0);
	if (!length(out)) {
		clear(out);
		watch_change(&stream->watch, EPOLLIN);
	}
}

bool stream_pump(struct stream *stream, uint32_t events)
{
	struct bytes *in = &stream->in;

	if (events & EPOLLOUT)
		pump_out(stream);
	if (!(events & ~EPOLLOUT))
		return true;
	if (!bytes_make_room(in, READ_BYTES_MIN))
		return false;
	ssize_t got = recv(stream->watch.fd, in->data + in->end,
			   MIN(in->capacity - in->end, READ_BYTES_MAX), MSG_DONTWAIT);

	in->end += MAX(got, 0);
	return got > 0 || (got < 0 && errno == EAGAIN);
}

const uint8_t *stream_peek(const struct stream *stream, size_t size)
{
	return length(&stream->in) >= size ? stream->in.data + stream->in.start : NULL;
}

void stream_skip(struct stream *stream, size_t size)
{
	stream->in.start += size;
	if (!length(&stream->in) && stream->in.capacity > IDLE_BYTES_MAX)
		clear(&stream->in);
}
