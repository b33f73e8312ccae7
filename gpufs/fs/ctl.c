/* Turns what is written to a ctl file into lines, and runs them one after another. */
#include "gpufs/fs/ctl.h"

#include <stdlib.h>

#include "gpufs/contexts/rpc.h"
#include "gpufs/fs/handle.h"
#include "gpufs/fs/verbs.h"
#include "gpufs/process/procfs.h"
#include "wire/ring.h"

#define DETACH_MILLISECONDS 1000

static void run_lines(struct handle *handle);

static void fail(struct handle *handle, struct fault *fault)
{
	struct context *context = handle->node.context;
	const struct lines *lines = &handle->ctl.lines;

	if (lines->number > 1 || (lines_are_left(lines) && fault->code != E2BIG))
		fault_prefix(fault, "line %u", lines->number);
	*(context ? &context->error : &handle->user->error) = *fault;
	handle->ctl.error = fault->code;
}

static void line_done(const struct rpc_reply *reply)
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

static const struct verb *own_verbs(const struct node *node, const char *line)
{
	if (!node->context)
		return root_verbs;
	for (const struct verb *verb = context_verbs; verb->name; verb++)
		if (node->id == CONTEXT_CTL && message_is(line, verb->name))
			return context_verbs;
	return NULL;
}

/* The ring file has its size before the worker maps it, and keeps it. */
static void prepare_attach(struct handle *handle)
{
	struct context *context = handle->node.context;

	if (context->files.ring)
		return;
	context->files.ring = calloc(1, RING_FILE_BYTES);
	handle->ctl.attached = true;
	handle->ctl.program = handle->ctl.writer;
}

static void run_line(struct handle *handle, char *line)
{
	const struct node *node = &handle->node;
	const struct verb *verbs = own_verbs(node, line);
	struct fault fault;

	if (verbs) {
		if (!message_run(verbs, line, handle, &fault))
			fail(handle, &fault);
	} else {
		if (node->id == CONTEXT_CTL && message_is(line, "attach"))
			prepare_attach(handle);
		handle->ctl.waiting = true;
		rpc_send(node->context, &(struct rpc){ .request = { .size = strlen(line) + 1,
								    .op = REQUEST_CTL,
								    .node = node->id },
						       .data = line,
						       .done = line_done,
						       .req = handle->ctl.req,
						       .owner = handle });
	}
}

/* False when no whole line is left. */
static bool take_line(struct handle *handle)
{
	struct ctl *ctl = &handle->ctl;
	struct fault fault;
	char *line;

	if (!lines_next(&ctl->lines, ctl->closing, &line, &fault))
		fail(handle, &fault);
	else if (!line)
		return false;
	else
		run_line(handle, line);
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
		lines_drop(&ctl->lines);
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
	struct fault fault;

	if (ctl->busy || !handle_has_room(handle, size) ||
	    !lines_add(&ctl->lines, bytes, size, &fault)) {
		fuse_reply_err(req, ctl->busy ? EBUSY : ENOMEM);
		return;
	}
	handle_recount(handle);
	ctl->written = size;
	ctl->writer = writer;
	begin(handle, req, false);
}

static void detached(const struct rpc_reply *reply)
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
		rpc_send(handle->node.context, &(struct rpc){ .request = { .op = REQUEST_DETACH },
							      .done = detached,
							      .req = req,
							      .deadline = DETACH_MILLISECONDS });
	} else if (ctl->busy || !lines_are_left(&ctl->lines) ||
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
	lines_finish(&ctl->lines);
}
