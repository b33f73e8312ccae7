/* Queues a context's lines for each of their readers. */
#include "gpufs/fs/line_stream.h"

#include <poll.h>
#include <stdlib.h>

#include "gpufs/contexts/rpc.h"
#include "gpufs/fs/handle.h"
#include "gpufs/process/interrupt.h"

#define READERS_MAX 32

/* A queue takes no more lines once it holds this much, until half has been read. */
static const size_t room[LINE_STREAM_KINDS] = {
	[LINE_STREAM_EVENTS] = 256 << 10, [LINE_STREAM_TRACE] = 1 << 20
};

struct line_stream {
	struct list link;
	enum line_stream_kind kind;
	struct bytes queue;
	uint64_t dropped;
	bool ended;
	struct fuse_pollhandle *poll;
	struct interrupt read; /* the one that waits */
	size_t wanted;
};

static size_t queued(const struct line_stream *stream)
{
	return stream->queue.end - stream->queue.start;
}

static bool append(struct line_stream *stream, const char *line, size_t length)
{
	struct bytes *queue = &stream->queue;

	if (!bytes_make_room(queue, length + 1))
		return false;
	char *copy = memcpy(queue->data + queue->end, line, length);

	copy[length] = 0;
	length = strlen(make_printable(copy));
	copy[length] = '\n';
	queue->end += length + 1;
	return true;
}

static void report_dropped(struct line_stream *stream)
{
	char line[40];

	if (stream->dropped &&
	    append(stream, line, snprintf(line, sizeof(line), "dropped %lu", stream->dropped)))
		stream->dropped = 0;
}

static void serve_reader(struct line_stream *stream)
{
	size_t size = MIN(queued(stream), stream->wanted);

	if (!queued(stream) && !stream->ended)
		return;
	if (stream->poll) {
		fuse_lowlevel_notify_poll(stream->poll);
		fuse_pollhandle_destroy(stream->poll);
		stream->poll = NULL;
	}
	if (stream->read.req &&
	    fuse_reply_buf(interrupt_stop(&stream->read),
			   size ? (char *)stream->queue.data + stream->queue.start : NULL,
			   size) == 0)
		stream->queue.start += size;
	if (queued(stream) <= room[stream->kind] / 2)
		report_dropped(stream);
}

void line_streams_take(struct context *context, unsigned kind, const uint8_t *bytes, size_t size)
{
	const char *text = (const char *)bytes, *end = text + MIN(size, NOTICE_LINES_BYTES_MAX);

	LIST_EACH (struct line_stream, stream, &context->files.line_streams, link) {
		if (stream->kind != kind)
			continue;
		for (const char *line = text, *stop; line < end; line = stop + 1) {
			stop = memchr(line, '\n', end - line) ?: end;
			if (stream->dropped || queued(stream) >= room[kind] ||
			    !append(stream, line, stop - line))
				stream->dropped++;
		}
		serve_reader(stream);
	}
}

/* However far behind a reader is, it gets this line. A context that is let go is not lost. */
static void tell_lost(struct line_stream *stream, const struct context *context)
{
	char line[FAULT_TEXT_MAX + 8];

	if (stream->kind != LINE_STREAM_EVENTS || !context->lost.code || context->ended ||
	    strcmp(context->lost.text, DETACHED_REASON) == 0)
		return;
	report_dropped(stream);
	append(stream, line, snprintf(line, sizeof(line), "lost %s", context->lost.text));
	serve_reader(stream);
}

void line_streams_tell_lost(struct context *context)
{
	LIST_EACH (struct line_stream, stream, &context->files.line_streams, link)
		tell_lost(stream, context);
}

void line_streams_end(struct context *context)
{
	LIST_EACH (struct line_stream, stream, &context->files.line_streams, link) {
		stream->ended = true;
		report_dropped(stream);
		serve_reader(stream);
	}
}

static struct request listening(struct context *context, unsigned *readers)
{
	struct request request = { .op = REQUEST_LISTEN };

	*readers = 0;
	LIST_EACH (struct line_stream, stream, &context->files.line_streams, link) {
		request.flags |= 1u << stream->kind;
		++*readers;
	}
	return request;
}

static void opened(const struct rpc_reply *reply)
{
	struct handle *handle = reply->owner;

	handle->stream->ended = reply->error == EIO;
	handle_opened(handle, reply->error == EIO ? 0 : reply->error, NULL);
}

void line_stream_open(struct handle *handle)
{
	struct context *context = handle->node.context;
	struct line_stream *stream = handle->stream = calloc(1, sizeof(*stream));
	unsigned readers;

	handle->kind = HANDLE_LINE_STREAM;
	handle->info.nonseekable = true;
	if (!stream) {
		handle_opened(handle, ENOMEM, NULL);
		return;
	}
	stream->kind = handle->node.file == CONTEXT_EVENTS ? LINE_STREAM_EVENTS : LINE_STREAM_TRACE;
	handle->set_aside = 4 * room[stream->kind];
	list_append(&context->files.line_streams, &stream->link);
	tell_lost(stream, context);
	struct request request = listening(context, &readers);

	if (readers > READERS_MAX)
		handle_opened(handle, EMFILE, NULL);
	else
		rpc_send(context, &(struct rpc){ .request = request,
						 .done = opened,
						 .req = handle->req,
						 .owner = handle });
}

void line_stream_close(struct handle *handle)
{
	struct context *context = handle->node.context;
	struct line_stream *stream = handle->stream;
	unsigned readers;

	if (!stream)
		return;
	list_remove(&stream->link);
	rpc_send(context, &(struct rpc){ .request = listening(context, &readers) });
	if (stream->read.req)
		fuse_reply_err(interrupt_stop(&stream->read), EIO);
	if (stream->poll)
		fuse_pollhandle_destroy(stream->poll);
	free(stream->queue.data);
	free(stream);
}

static void reader_signalled(struct interrupt *read, enum signal_kind kind)
{
	fuse_reply_err(interrupt_stop(read), EINTR);
}

void line_stream_read(struct handle *handle, fuse_req_t req, size_t size, bool may_wait)
{
	struct line_stream *stream = handle->stream;

	if (stream->read.req || (!may_wait && !queued(stream) && !stream->ended)) {
		fuse_reply_err(req, stream->read.req ? EBUSY : EAGAIN);
		return;
	}
	stream->read = (struct interrupt){ .req = req,
					   .least = SIGNAL_STOP,
					   .signalled = reader_signalled };
	stream->wanted = size;
	serve_reader(stream);
	if (stream->read.req)
		interrupt_watch(&stream->read);
}

void line_stream_poll(struct handle *handle, fuse_req_t req, struct fuse_pollhandle *poll)
{
	struct line_stream *stream = handle->stream;
	struct fuse_pollhandle *unused = stream && poll ? stream->poll : poll;

	if (stream && poll)
		stream->poll = poll;
	if (unused)
		fuse_pollhandle_destroy(unused);
	if (!stream)
		fuse_reply_poll(req, POLLIN | POLLOUT | POLLRDNORM | POLLWRNORM);
	else
		fuse_reply_poll(req, (queued(stream) || stream->ended ? POLLIN | POLLRDNORM : 0) |
					     (stream->ended ? POLLHUP : 0));
}
