/* Queues a context's lines for each of their readers. */
#include "gpufs/feed.h"

#include <poll.h>
#include <stdlib.h>

#include "gpufs/ask.h"
#include "gpufs/handle.h"
#include "gpufs/process.h"

#define READERS_MAX 32
#define PATIENCE_MILLISECONDS 50

/* A queue takes no more lines once it holds this much, until half has been read. */
static const size_t room[FEED_KINDS] = { [FEED_EVENTS] = 256 << 10, [FEED_TRACE] = 1 << 20 };

struct feed {
	struct list link;
	enum feed_kind kind;
	struct bytes queue;
	uint64_t dropped;
	bool ended;
	struct fuse_pollhandle *poll;
	/* The read that waits. */
	fuse_req_t req;
	size_t wanted;
	struct timer timer;
};

static size_t queued(const struct feed *feed)
{
	return feed->queue.end - feed->queue.start;
}

static bool append(struct feed *feed, const char *line, size_t length)
{
	struct bytes *queue = &feed->queue;

	if (!bytes_make_room(queue, length + 1))
		return false;
	char *copy = memcpy(queue->data + queue->end, line, length);

	copy[length] = 0;
	length = strlen(make_printable(copy));
	copy[length] = '\n';
	queue->end += length + 1;
	return true;
}

static void confess(struct feed *feed)
{
	char line[40];

	if (feed->dropped &&
	    append(feed, line, snprintf(line, sizeof(line), "dropped %lu", feed->dropped)))
		feed->dropped = 0;
}

static fuse_req_t take_request(struct feed *feed)
{
	fuse_req_t req = feed->req;

	feed->req = NULL;
	timer_stop(&feed->timer);
	fuse_req_interrupt_func(req, NULL, NULL);
	return req;
}

static void serve_reader(struct feed *feed)
{
	size_t size = MIN(queued(feed), feed->wanted);

	if (!queued(feed) && !feed->ended)
		return;
	if (feed->poll) {
		fuse_lowlevel_notify_poll(feed->poll);
		fuse_pollhandle_destroy(feed->poll);
		feed->poll = NULL;
	}
	if (feed->req &&
	    fuse_reply_buf(take_request(feed),
			   size ? (char *)feed->queue.data + feed->queue.start : NULL, size) == 0)
		feed->queue.start += size;
	if (queued(feed) <= room[feed->kind] / 2)
		confess(feed);
}

void feeds_take(struct context *context, unsigned kind, const uint8_t *bytes, size_t size)
{
	const char *text = (const char *)bytes, *end = text + MIN(size, FEED_BYTES_MAX);

	LIST_EACH (struct feed, feed, &context->feeds, link) {
		if (feed->kind != kind)
			continue;
		for (const char *line = text, *stop; line < end; line = stop + 1) {
			stop = memchr(line, '\n', end - line) ?: end;
			if (feed->dropped || queued(feed) >= room[kind] ||
			    !append(feed, line, stop - line))
				feed->dropped++;
		}
		serve_reader(feed);
	}
}

/* However far behind a reader is, it gets this line. A context that is let go is not lost. */
static void tell_lost(struct feed *feed, const struct context *context)
{
	char line[FAULT_TEXT_MAX + 8];

	if (feed->kind != FEED_EVENTS || !context->lost.code || context->ended ||
	    strcmp(context->lost.text, DETACHED_REASON) == 0)
		return;
	confess(feed);
	append(feed, line, snprintf(line, sizeof(line), "lost %s", context->lost.text));
	serve_reader(feed);
}

void feeds_tell_lost(struct context *context)
{
	LIST_EACH (struct feed, feed, &context->feeds, link)
		tell_lost(feed, context);
}

void feeds_end(struct context *context)
{
	LIST_EACH (struct feed, feed, &context->feeds, link) {
		feed->ended = true;
		confess(feed);
		serve_reader(feed);
	}
}

static struct request listening(struct context *context, unsigned *readers)
{
	struct request request = { .op = REQUEST_LISTEN };

	*readers = 0;
	LIST_EACH (struct feed, feed, &context->feeds, link) {
		request.flags |= 1u << feed->kind;
		++*readers;
	}
	return request;
}

static void opened(const struct reply *reply)
{
	struct handle *handle = reply->owner;

	handle->feed->ended = reply->error == EIO;
	handle_opened(handle, reply->error == EIO ? 0 : reply->error, NULL);
}

void feed_open(struct handle *handle)
{
	struct context *context = handle->place.context;
	struct feed *feed = handle->feed = calloc(1, sizeof(*feed));
	unsigned readers;

	handle->kind = HANDLE_FEED;
	handle->info.nonseekable = true;
	if (!feed) {
		handle_opened(handle, ENOMEM, NULL);
		return;
	}
	feed->kind = handle->place.file == CONTEXT_EVENTS ? FEED_EVENTS : FEED_TRACE;
	handle->set_aside = 4 * room[feed->kind];
	list_append(&context->feeds, &feed->link);
	tell_lost(feed, context);
	struct request request = listening(context, &readers);

	if (readers > READERS_MAX)
		handle_opened(handle, EMFILE, NULL);
	else
		ask(context, &(struct question){ request, NULL, opened, handle->req, handle });
}

void feed_close(struct handle *handle)
{
	struct context *context = handle->place.context;
	struct feed *feed = handle->feed;
	unsigned readers;

	if (!feed)
		return;
	list_remove(&feed->link);
	ask(context, &(struct question){ listening(context, &readers) });
	if (feed->req)
		fuse_reply_err(take_request(feed), EIO);
	if (feed->poll)
		fuse_pollhandle_destroy(feed->poll);
	free(feed->queue.data);
	free(feed);
}

/* As in ask.c, a signal that would not end a read of a pipe does not end this one. */
static void look_at_signals(struct timer *timer)
{
	struct feed *feed = CONTAINER_OF(timer, struct feed, timer);

	if (process_can_wait(fuse_req_ctx(feed->req)->pid))
		timer_start(timer, PATIENCE_MILLISECONDS, look_at_signals);
	else
		fuse_reply_err(take_request(feed), EINTR);
}

static void interrupted(fuse_req_t req, void *feed)
{
	timer_start(&((struct feed *)feed)->timer, 0, look_at_signals);
}

void feed_read(struct handle *handle, fuse_req_t req, size_t size, bool may_wait)
{
	struct feed *feed = handle->feed;

	if (feed->req || (!may_wait && !queued(feed) && !feed->ended)) {
		fuse_reply_err(req, feed->req ? EBUSY : EAGAIN);
		return;
	}
	feed->req = req;
	feed->wanted = size;
	serve_reader(feed);
	if (feed->req)
		fuse_req_interrupt_func(req, interrupted, feed);
}

void feed_poll(struct handle *handle, fuse_req_t req, struct fuse_pollhandle *poll)
{
	struct feed *feed = handle->feed;
	struct fuse_pollhandle *unused = feed && poll ? feed->poll : poll;

	if (feed && poll)
		feed->poll = poll;
	if (unused)
		fuse_pollhandle_destroy(unused);
	if (!feed)
		fuse_reply_poll(req, POLLIN | POLLOUT | POLLRDNORM | POLLWRNORM);
	else
		fuse_reply_poll(req, (queued(feed) || feed->ended ? POLLIN | POLLRDNORM : 0) |
					     (feed->ended ? POLLHUP : 0));
}
