/* Turns what is written to a ctl file into lines, and runs them one after another. */
#include "gpufs/fs/ctl.h"

#include <stdlib.h>

#include "gpufs/contexts/ring_file.h"
#include "gpufs/contexts/rpc.h"
#include "gpufs/fs/handle.h"
#include "gpufs/fs/verbs.h"

#define DETACH_MILLISECONDS 1000

static void advance(struct handle *handle);

static void fail(struct handle *handle, struct fault *fault)
{
	struct context *context = handle->node.context;
	const struct lines *lines = &handle->ctl.lines;

	if (lines->number > 1 || (lines_are_left(lines) && fault->code != E2BIG))
		fault_prefix(fault, "line %u", lines->number);
	*(context ? &context->error : &handle->user->error) = *fault;
	/* A program whose attach fails closes the clone file, and the context goes with it. */
	if (handle->ends_context && handle->ctl.attaching)
		handle->user->error = *fault;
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
	advance(handle);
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
static bool prepare_attach(struct handle *handle, struct fault *fault)
{
	struct context *context = handle->node.context;

	if (context->files.ring)
		return true;
	if (!ring_file_make(context, fault))
		return false;
	handle->ctl.attached = handle->ctl.running;
	handle->ctl.program = handle->ctl.running ? handle->ctl.latest->owner : 0;
	return true;
}

static void drop_lookup(struct ctl *ctl)
{
	if (!ctl->lookup)
		return;
	user_lookup_stop(&ctl->lookup->user);
	free(ctl->lookup->name);
	free(ctl->lookup->line);
	free(ctl->lookup);
	ctl->lookup = NULL;
}

static void run_own_line(struct handle *handle, const struct verb *verbs, char *line)
{
	struct fault fault;

	if (!message_run(verbs, line, handle, &fault))
		fail(handle, &fault);
	drop_lookup(&handle->ctl);
}

static void looked_up(struct user_lookup *user)
{
	struct ctl_lookup *lookup = CONTAINER_OF(user, struct ctl_lookup, user);
	struct handle *handle = lookup->handle;

	if (lookup->line)
		run_own_line(handle, root_verbs, lookup->line);
	handle->ctl.waiting = false;
	advance(handle);
}

/* True if the handle now waits for the user whom the line names. A whole line then runs. */
static bool await_user(struct handle *handle, const char *line, bool is_whole)
{
	struct ctl *ctl = &handle->ctl;
	char *name = uid_is_privileged(handle->user->uid) ? root_ctl_user_name(line) : NULL;

	if (name && ctl->lookup && strcmp(name, ctl->lookup->name) == 0) {
		free(name);
		return false;
	}
	drop_lookup(ctl);
	if (!name || !(ctl->lookup = calloc(1, sizeof(*ctl->lookup)))) {
		free(name);
		return false;
	}
	ctl->lookup->handle = handle;
	ctl->lookup->name = name;
	if (is_whole && !(ctl->lookup->line = strdup(line)))
		drop_lookup(ctl);
	else
		ctl->waiting = user_lookup_start(&ctl->lookup->user, name, looked_up);
	return ctl->waiting;
}

/*
 * A last line with no newline runs at the release, and the kernel does not wait for that. So its
 * user is looked up while the writer still waits.
 */
static bool await_user_of_rest(struct handle *handle)
{
	char *rest = handle->node.context ? NULL : lines_peek_rest(&handle->ctl.lines);
	bool waits = rest && await_user(handle, rest, false);

	free(rest);
	return waits;
}

static void run_line(struct handle *handle, char *line)
{
	const struct node *node = &handle->node;
	const struct verb *verbs = own_verbs(node, line);
	struct fault fault;

	handle->ctl.attaching = node->id == CONTEXT_CTL && message_is(line, "attach");
	if (verbs) {
		if (node->context || !await_user(handle, line, true))
			run_own_line(handle, verbs, line);
	} else if (handle->ctl.attaching && !prepare_attach(handle, &fault)) {
		fail(handle, &fault);
	} else {
		handle->ctl.waiting = true;
		/* The context's ctl is a new inode for each of its users. */
		rpc_send(node->context, &(struct rpc){ .request = { .size = strlen(line) + 1,
								    .op = REQUEST_CTL,
								    .node = node->id },
						       .data = line,
						       .done = line_done,
						       .owner = handle,
						       .holds_lock = handle->ctl.running &&
								     node->id != CONTEXT_CTL,
						       .is_barrier = handle->ctl.closing });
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

/* False if none is queued. */
static bool start_write(struct handle *handle)
{
	struct ctl *ctl = &handle->ctl;
	struct fault fault;

	LIST_EACH (struct ctl_write, write, &ctl->writes, link) {
		if (write->state != WRITE_QUEUED)
			continue;
		write->state = WRITE_RUNNING;
		ctl->latest = write;
		ctl->running = true;
		ctl->error = lines_add(&ctl->lines, write->bytes, write->size, &fault) ? 0 : ENOMEM;
		handle_recount(handle);
		return true;
	}
	return false;
}

static void end_write(struct ctl *ctl)
{
	struct ctl_write *write = ctl->latest;

	ctl->running = false;
	if (ctl->error)
		lines_drop(&ctl->lines);
	if (write->state == WRITE_CANCELLED) {
		ctl_write_free(write);
		return;
	}
	write->state = WRITE_DONE;
	write->error = ctl->error;
	ctl_write_report(write);
}

/* Goes on until a line has to wait, or nothing is left. It may free the handle. */
static void advance(struct handle *handle)
{
	struct ctl *ctl = &handle->ctl;

	if (ctl->in_loop)
		return;
	ctl->in_loop = true;
	while (!ctl->waiting) {
		if ((ctl->running || ctl->closing) && !ctl->error && take_line(handle))
			continue;
		if (ctl->closing) {
			handle_free(handle);
			return;
		}
		if (ctl->running) {
			if (ctl->error || !await_user_of_rest(handle))
				end_write(ctl);
		} else if (ctl->released) {
			ctl->closing = true;
			ctl->error = 0;
		} else if (!start_write(handle)) {
			break;
		}
	}
	ctl->in_loop = false;
}

/* What is left of the write never runs, not even as a last line. Call advance afterwards. */
static void cancel(struct ctl_write *write)
{
	struct handle *handle = write->handle;
	struct ctl *ctl = &handle->ctl;

	if (write->state != WRITE_RUNNING) {
		if (write == ctl->latest)
			lines_drop(&ctl->lines);
		ctl_write_free(write);
		return;
	}
	write->state = WRITE_CANCELLED;
	ctl->error = EINTR;
	ctl->in_loop = true;
	if (handle->node.context) {
		rpc_cancel(handle->node.context, handle);
	} else {
		drop_lookup(ctl);
		ctl->waiting = false;
	}
	ctl->in_loop = false;
}

static void writer_signalled(struct interrupt *call, enum signal_kind kind)
{
	struct ctl_write *write = CONTAINER_OF(call, struct ctl_write, call);
	struct handle *handle = write->handle;

	fuse_reply_err(interrupt_stop(call), EINTR);
	if (kind == SIGNAL_FATAL || write->state == WRITE_QUEUED) {
		cancel(write);
		advance(handle);
	}
}

void ctl_write(struct handle *handle, fuse_req_t req, const char *bytes, size_t size,
	       uint64_t owner)
{
	struct ctl_write *write = ctl_write_find(handle, bytes, size, owner);
	pid_t thread = fuse_req_ctx(req)->pid;

	LIST_EACH (struct ctl_write, other, &handle->ctl.writes, link)
		if (!write && ctl_write_is_interrupted(other) && other->owner == owner &&
		    other->thread == thread)
			cancel(other);
	if (write || (write = ctl_write_new(handle, req, bytes, size, owner))) {
		write->thread = thread;
		write->call_size = MIN(size, write->size - write->reported);
		write->call =
			(struct interrupt){ .req = req,
					    .least = SIGNAL_OTHER,
					    .grace_milliseconds = INTERRUPT_GRACE_MILLISECONDS,
					    .signalled = writer_signalled };
		interrupt_watch(&write->call);
		if (write->state == WRITE_DONE)
			ctl_write_report(write);
	}
	advance(handle);
}

static void detached(const struct rpc_reply *reply)
{
	fuse_reply_err(reply->req, 0);
}

/*
 * A flush comes at every close of every copy of a descriptor, and the kernel waits for it. So a
 * program's worker has let go of the mount by the time that the program has ended.
 */
void ctl_flush(struct handle *handle, fuse_req_t req, uint64_t owner)
{
	struct ctl *ctl = &handle->ctl;

	LIST_EACH (struct ctl_write, write, &ctl->writes, link)
		if (ctl_write_is_interrupted(write) && write->owner == owner)
			cancel(write);
	advance(handle);
	if (!ctl->attached || owner != ctl->program) {
		fuse_reply_err(req, 0);
		return;
	}
	ctl->attached = false;
	rpc_send(handle->node.context, &(struct rpc){ .request = { .op = REQUEST_DETACH },
						      .done = detached,
						      .req = req,
						      .deadline = DETACH_MILLISECONDS });
}

/*
 * Only the release tells that no more of a line can come. The kernel does not wait for it, but has
 * queued it before the last close returns. So it is here before the next command's requests, and
 * a line with no newline runs as a barrier to those.
 */
void ctl_release(struct handle *handle)
{
	LIST_EACH (struct ctl_write, write, &handle->ctl.writes, link)
		if (ctl_write_is_interrupted(write))
			cancel(write);
	handle->ctl.released = true;
	advance(handle);
}

void ctl_finish(struct handle *handle)
{
	LIST_EACH (struct ctl_write, write, &handle->ctl.writes, link)
		ctl_write_free(write);
	drop_lookup(&handle->ctl);
	lines_finish(&handle->ctl.lines);
}
