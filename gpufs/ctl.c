/* Turns what is written to a ctl file into lines, and runs them one after another. */
#include "gpufs/ctl.h"

#include <stdlib.h>

#include "gpufs/ask.h"
#include "gpufs/handle.h"
#include "gpufs/process.h"
#include "gpufs/verbs.h"
#include "wire/ring.h"

#define BYTE_ORDER_MARK "\xef\xbb\xbf"
#define DETACH_MILLISECONDS 1000

static void run_lines(struct handle *handle);

static void fail(struct handle *handle, struct fault *fault)
{
	struct context *context = handle->place.context;

	if (handle->ctl.lines > 1)
		fault_prefix(fault, "line %u", handle->ctl.lines);
	*(context ? &context->error : &root_error) = *fault;
	handle->ctl.error = fault->code;
}

static void line_done(const struct reply *reply)
{
	struct handle *handle = reply->owner;
	struct fault fault;

	if (reply->why) {
		fault_set(&fault, reply->error, "%s", reply->why);
		fail(handle, &fault);
	} else if (reply->error == EIO && reply->context->lost.code) {
		fault = reply->context->lost;
		fault_prefix(&fault, "the context is lost");
		fail(handle, &fault);
	} else {
		handle->ctl.error = reply->error;
	}
	handle->ctl.waiting = false;
	if (!handle->ctl.in_loop)
		run_lines(handle);
}

static const struct verb *own_verbs(const struct place *place, const char *line)
{
	if (!place->context)
		return root_verbs;
	for (const struct verb *verb = context_verbs; verb->name; verb++)
		if (place->node == CONTEXT_CTL && message_is(line, verb->name))
			return context_verbs;
	return NULL;
}

/* The ring file has its size before the worker maps it, and keeps it. */
static void prepare_attach(struct handle *handle)
{
	struct context *context = handle->place.context;

	if (context->ring)
		return;
	context->ring = calloc(1, RING_FILE_BYTES);
	handle->ctl.attached = true;
	handle->ctl.program = handle->ctl.writer;
}

static void run_line(struct handle *handle, char *line, size_t length)
{
	const struct place *place = &handle->place;
	const struct verb *verbs = own_verbs(place, line);
	struct fault fault;

	if (strlen(line) != length) {
		fault_set(&fault, EINVAL, "a message is text, and this one has a NUL byte");
		fail(handle, &fault);
	} else if (verbs) {
		if (!message_run(verbs, line, place->context, &fault))
			fail(handle, &fault);
	} else {
		if (place->node == CONTEXT_CTL && message_is(line, "attach"))
			prepare_attach(handle);
		handle->ctl.waiting = true;
		ask(place->context,
		    &(struct question){ { length + 1, REQUEST_CTL, .node = place->node },
					line,
					line_done,
					handle->ctl.req,
					handle });
	}
}

/* False when no whole line is left. */
static bool take_line(struct handle *handle)
{
	struct ctl *ctl = &handle->ctl;

	if (ctl->start == ctl->end)
		return false;
	char *line = ctl->bytes + ctl->start, *end = memchr(line, '\n', ctl->end - ctl->start);
	size_t length = end ? (size_t)(end - line) : ctl->end - ctl->start;
	bool skip = ctl->skipping;
	struct fault fault;

	if (!end && !skip && !ctl->closing && length <= MESSAGE_BYTES_MAX)
		return false;
	ctl->start += length + !!end;
	ctl->skipping = !end && !ctl->closing;
	if (skip)
		return true;
	line[length] = 0;
	if (!ctl->lines++ && strncmp(line, BYTE_ORDER_MARK, 3) == 0) {
		line += 3;
		length -= 3;
	}
	if (length <= MESSAGE_BYTES_MAX) {
		run_line(handle, line, length);
	} else {
		fault_set(&fault, E2BIG, "a message has at most %zu bytes", MESSAGE_BYTES_MAX);
		fail(handle, &fault);
	}
	return true;
}

static void run_lines(struct handle *handle)
{
	struct ctl *ctl = &handle->ctl;

	ctl->in_loop = true;
	while (!ctl->waiting && !ctl->error && take_line(handle))
		;
	ctl->in_loop = false;
	if (ctl->waiting)
		return;
	ctl->busy = false;
	if (ctl->error)
		ctl->start = ctl->end;
	if (ctl->req && (ctl->error || ctl->closing))
		fuse_reply_err(ctl->req, ctl->error);
	else if (ctl->req)
		fuse_reply_write(ctl->req, ctl->written);
	if (ctl->released)
		handle_free(handle);
}

static void begin(struct handle *handle, fuse_req_t req, bool closing)
{
	handle->ctl.busy = true;
	handle->ctl.req = req;
	handle->ctl.closing = closing;
	handle->ctl.error = 0;
	run_lines(handle);
}

void ctl_write(struct handle *handle, fuse_req_t req, const char *bytes, size_t size,
	       uint64_t writer)
{
	struct ctl *ctl = &handle->ctl;
	size_t kept = ctl->end - ctl->start;
	char *joined = ctl->busy ? NULL : malloc(kept + size + 1);

	if (!joined) {
		fuse_reply_err(req, ctl->busy ? EBUSY : ENOMEM);
		return;
	}
	if (kept)
		memcpy(joined, ctl->bytes + ctl->start, kept);
	memcpy(joined + kept, bytes, size);
	free(ctl->bytes);
	ctl->bytes = joined;
	ctl->start = 0;
	ctl->end = kept + size;
	ctl->written = size;
	ctl->writer = writer;
	begin(handle, req, false);
}

static void detached(const struct reply *reply)
{
	fuse_reply_err(reply->req, 0);
}

/*
 * The kernel waits for a flush, which comes at every close of every copy of a descriptor, and not
 * for the release, which comes at the last. So a line with no newline runs at the flush after
 * which its opener has no copy left, and a program's worker lets go of the mount at the program's
 * own close: either way it is done by the time that the next command starts.
 */
void ctl_flush(struct handle *handle, fuse_req_t req, uint64_t closer)
{
	struct ctl *ctl = &handle->ctl;

	if (ctl->attached && closer == ctl->program) {
		ctl->attached = false;
		ask(handle->place.context, &(struct question){ { .op = REQUEST_DETACH },
							       .done = detached,
							       .req = req,
							       .deadline = DETACH_MILLISECONDS });
	} else if (ctl->busy || ctl->start == ctl->end ||
		   process_holds(handle->opener, handle->inode)) {
		fuse_reply_err(req, 0);
	} else {
		begin(handle, req, true);
	}
}

void ctl_release(struct handle *handle)
{
	handle->ctl.released = true;
	if (!handle->ctl.busy)
		begin(handle, NULL, true);
}

void ctl_finish(struct ctl *ctl)
{
	free(ctl->bytes);
}
