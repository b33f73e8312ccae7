/* Sends requests to a worker, and matches its answers to them. */
#include "gpufs/contexts/rpc.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "gpufs/common/shared_stats.h"
#include "gpufs/process/interrupt.h"

/* Of unfinished answers, from all of one user's workers. */
#define USER_BYTES_MAX (4 * PROTOCOL_DATA_MAX)
#define HELD_BYTES_MAX ((size_t)20 << 20)
#define BULK_BYTES_MIN 16384

struct pending {
	struct list link;
	uint64_t tag; /* 0 while it is held behind a barrier */
	uint64_t time;
	struct context *context;
	struct rpc rpc;
	struct timer deadline;
	struct interrupt interrupt;
	uint8_t held_data[];
};

static void send_held(struct context *context);

static bool is_open(const struct context *context)
{
	return context->rpc.stream.watch.fd >= 0;
}

static void finish(struct pending *pending, struct rpc_reply *reply)
{
	const struct rpc rpc = pending->rpc;
	struct context *context = pending->context;
	bool was_barrier = pending->tag && rpc.is_barrier;

	reply->req = rpc.req;
	reply->owner = rpc.owner;
	reply->context = context;
	if (!pending->tag)
		context->rpc.held_bytes -= rpc.request.size;
	interrupt_stop(&pending->interrupt);
	list_remove(&pending->link);
	timer_stop(&pending->deadline);
	free(pending);
	rpc.done(reply);
	if (was_barrier)
		send_held(context);
	context_drop(context);
}

/* True if the worker has not begun the request, and now never will. */
static bool withdraw(const struct pending *pending)
{
	struct shared_stats *stats = pending->context->account.stats;
	_Atomic uint64_t *slot = &stats->withdrawn[pending->tag % WITHDRAWN_SLOTS];

	if (!pending->tag)
		return true;
	if (*slot && *slot != pending->tag && *slot >= stats->begun)
		return false;
	*slot = pending->tag;
	return stats->begun < pending->tag;
}

/* For an answer that has nobody to go to. Any error is in the error file already. */
static void ignore_reply(const struct rpc_reply *reply)
{
}

static void cancel(struct pending *pending, int error)
{
	bool is_message = pending->rpc.request.op == REQUEST_CTL;

	if (!withdraw(pending))
		rpc_send(pending->context,
			 &(struct rpc){ .request = { .op = REQUEST_CANCEL, .offset = pending->tag },
					.done = is_message ? ignore_reply : NULL });
	finish(pending, &(struct rpc_reply){ .error = error });
}

void rpc_cancel(struct context *context, const void *owner)
{
	LIST_EACH (struct pending, pending, &context->rpc.pending, link) {
		if (pending->rpc.owner == owner) {
			cancel(pending, EINTR);
			return;
		}
	}
}

void rpc_release(struct context *context, uint64_t node, unsigned traits)
{
	struct request request = { .op = REQUEST_RELEASE, .node = node, .flags = traits };

	rpc_send(context, &(struct rpc){ .request = request,
					 .done = traits & FILE_COMMITS ? ignore_reply : NULL });
}

static void deadline_passed(struct timer *timer)
{
	struct pending *pending = CONTAINER_OF(timer, struct pending, deadline);

	pending->context->rpc.overdue = true;
	cancel(pending, ETIMEDOUT);
}

static bool can_be_repeated(const struct request *request)
{
	switch (request->op) {
	case REQUEST_OPEN:
		return (request->flags & O_ACCMODE) == O_RDONLY;
	case REQUEST_LOOKUP:
	case REQUEST_GETATTR:
	case REQUEST_LIST:
	case REQUEST_READ:
	case REQUEST_COMMIT:
	case REQUEST_COUNTERS:
	case REQUEST_LISTEN:
		return true;
	default:
		return false;
	}
}

/* A caller that gets EINTR may try again. */
static void signalled(struct interrupt *interrupt, enum signal_kind kind)
{
	struct pending *pending = CONTAINER_OF(interrupt, struct pending, interrupt);

	if (kind == SIGNAL_FATAL || can_be_repeated(&pending->rpc.request) || withdraw(pending))
		cancel(pending, EINTR);
}

static bool holds_lock(const struct rpc *rpc)
{
	const struct request *request = &rpc->request;
	bool opens_to_read =
		request->op == REQUEST_OPEN && !(request->flags & (O_ACCMODE | O_TRUNC));

	return rpc->holds_lock || (rpc->req && request->op != REQUEST_READ && !opens_to_read);
}

bool rpc_holds_lock(const struct context *context, unsigned *age)
{
	LIST_EACH (struct pending, pending, &context->rpc.pending, link) {
		if (holds_lock(&pending->rpc)) {
			*age = (clock_now() - pending->time) / 1000000;
			return true;
		}
	}
	return false;
}

void rpc_fail_lock_holders(struct context *context)
{
	struct list held = LIST_EMPTY(held);

	context->rpc.blocks_others = true;
	LIST_EACH (struct pending, pending, &context->rpc.pending, link) {
		if (holds_lock(&pending->rpc)) {
			list_remove(&pending->link);
			list_append(&held, &pending->link);
		}
	}
	while (!list_is_empty(&held))
		cancel(LIST_TAKE(&held, struct pending, link), ETIMEDOUT);
}

static bool fits_bulk_buffer(const struct context *context, const struct request *request)
{
	size_t size = request->op == REQUEST_WRITE  ? request->size
		      : request->op == REQUEST_READ ? request->count
						    : 0;

	return !context->rpc.bulk_tag && size >= BULK_BYTES_MIN && size <= BULK_BYTES;
}

static bool send_request(struct context *context, struct request *request, const void *data)
{
	if (!fits_bulk_buffer(context, request))
		return stream_send(&context->rpc.stream, request, sizeof(*request), data,
				   request->size);
	if (request->size)
		memcpy(context->account.stats->bulk_buffer, data, request->size);
	request->flags = IN_BULK_BUFFER;
	context->rpc.bulk_tag = request->tag;
	return stream_send(&context->rpc.stream, request, sizeof(*request), NULL, 0);
}

void rpc_release_bulk_buffer(struct context *context)
{
	if (!context->rpc.bulk_tag && context->account.stats)
		madvise(context->account.stats->bulk_buffer, BULK_BYTES, MADV_REMOVE);
}

static bool send_pending(struct pending *pending, const void *data)
{
	struct rpc_channel *channel = &pending->context->rpc;
	struct request request = pending->rpc.request;

	request.tag = ++channel->last_tag;
	if (!send_request(pending->context, &request, data))
		return false;
	pending->tag = request.tag;
	channel->has_barrier |= pending->rpc.is_barrier;
	return true;
}

static void send_held(struct context *context)
{
	struct list unsent = LIST_EMPTY(unsent);

	context->rpc.has_barrier = false;
	LIST_EACH (struct pending, pending, &context->rpc.pending, link) {
		if (pending->tag || context->rpc.has_barrier || !is_open(context))
			continue;
		if (send_pending(pending, pending->held_data)) {
			context->rpc.held_bytes -= pending->rpc.request.size;
		} else {
			list_remove(&pending->link);
			list_append(&unsent, &pending->link);
		}
	}
	while (!list_is_empty(&unsent))
		finish(LIST_TAKE(&unsent, struct pending, link),
		       &(struct rpc_reply){ .error = ENOBUFS });
}

/* A request with a deadline is for a status file or a detach, and those must not wait. */
static bool is_held(const struct context *context, const struct rpc *rpc)
{
	return context->rpc.has_barrier && !rpc->deadline && rpc->request.op != REQUEST_CANCEL;
}

/* Returns an errno, or 0. */
static int start(struct context *context, const struct rpc *rpc)
{
	bool held = is_held(context, rpc);
	size_t held_size = held ? rpc->request.size : 0;

	if (!is_open(context))
		return EIO;
	if (context->rpc.blocks_others && holds_lock(rpc))
		return ETIMEDOUT;
	if (context->rpc.held_bytes + held_size > HELD_BYTES_MAX)
		return ENOBUFS;
	struct pending *pending = malloc(sizeof(*pending) + held_size);

	if (!pending)
		return ENOMEM;
	*pending = (struct pending){ .context = context, .rpc = *rpc };
	if (!held && !send_pending(pending, rpc->data)) {
		free(pending);
		return ENOBUFS;
	}
	if (held_size)
		memcpy(pending->held_data, rpc->data, held_size);
	context->rpc.held_bytes += held_size;
	context_hold(context);
	list_append(&context->rpc.pending, &pending->link);
	if (holds_lock(rpc)) {
		pending->time = clock_now();
		context_hooks.lock_held();
	}
	if (rpc->deadline) {
		timer_start(&pending->deadline, rpc->deadline, deadline_passed);
	} else if (rpc->req) {
		pending->interrupt =
			(struct interrupt){ .req = rpc->req,
					    .least = rpc->blocks ? SIGNAL_STOP : SIGNAL_ENDING,
					    .grace_milliseconds = INTERRUPT_GRACE_MILLISECONDS,
					    .signalled = signalled };
		interrupt_watch(&pending->interrupt);
	}
	return 0;
}

void rpc_send(struct context *context, const struct rpc *rpc)
{
	struct rpc_reply reply = { .req = rpc->req, .owner = rpc->owner, .context = context };
	struct request unanswered = rpc->request;

	if (!rpc->done && is_open(context))
		send_request(context, &unanswered, rpc->data);
	else if (rpc->done && (reply.error = start(context, rpc)))
		rpc->done(&reply);
}

/* The kernel takes any other number as a broken daemon, and some of these as a promise. */
static int safe_error(int error)
{
	return error < 0 || error >= 256 || error == ENOSYS ? EIO : error;
}

static void take_notice(struct context *context, const struct answer *notice, const uint8_t *data,
			const char *why)
{
	if (notice->op == NOTICE_WANT)
		account_grant(&context->account, notice->attributes.size, &context->error);
	else if (notice->op == NOTICE_LINES)
		context_hooks.lines(context, notice->attributes.kind, data, notice->size);
	else if (notice->op == NOTICE_BUSY)
		watchdog_wake(&context->account);
	else
		context_lose(context, why ?: "the device is lost");
}

/* The worker can still change those bytes, so they are only for a read, which passes them on. */
static bool is_in_bulk_buffer(const struct context *context, const struct answer *answer)
{
	return answer->bulk_size && answer->tag && answer->tag == context->rpc.bulk_tag;
}

static void take_answer(struct context *context, const struct answer *answer, const uint8_t *data)
{
	struct rpc_reply reply = { .error = safe_error(answer->error),
				   .attributes = answer->attributes };
	struct fault fault;

	context->rpc.overdue = context->rpc.blocks_others = false;
	if (reply.error && answer->size) {
		fault_set(&fault, reply.error, "%.*s", (int)answer->size, (const char *)data);
		reply.why = fault.text;
	} else if (!reply.error && is_in_bulk_buffer(context, answer)) {
		reply.data = context->account.stats->bulk_buffer;
		reply.size = MIN(answer->bulk_size, BULK_BYTES);
	} else if (!reply.error) {
		reply.data = data;
		reply.size = answer->size;
	}
	if (!answer->tag) {
		take_notice(context, answer, data, reply.why);
		return;
	}
	/* The worker takes requests in order, and one that was given up may get no answer. */
	if (answer->tag >= context->rpc.bulk_tag)
		context->rpc.bulk_tag = 0;
	LIST_EACH (struct pending, pending, &context->rpc.pending, link) {
		if (pending->tag == answer->tag) {
			if (reply.why)
				context->error = fault;
			finish(pending, &reply);
			return;
		}
	}
	/* Nobody is left to close what this opened. */
	if ((answer->op == REQUEST_OPEN || answer->op == REQUEST_CREATE) && !reply.error &&
	    answer->attributes.kind == FILE_DATA)
		rpc_release(context, answer->attributes.node, answer->attributes.traits);
}

static bool takes_too_much(const struct user *user)
{
	size_t bytes = 0;

	LIST_EACH (struct context, context, &user->accounts, account.in_user)
		bytes += context->rpc.stream.in.capacity;
	return bytes > USER_BYTES_MAX && !uid_is_privileged(user->uid);
}

static void take_answers(struct context *context)
{
	struct answer answer;
	const uint8_t *bytes;

	while ((bytes = stream_peek(&context->rpc.stream, sizeof(answer)))) {
		memcpy(&answer, bytes, sizeof(answer));
		if (answer.size > PROTOCOL_DATA_MAX) {
			context_kill(context, "the worker broke the protocol");
			return;
		}
		if (!stream_peek(&context->rpc.stream, sizeof(answer) + answer.size)) {
			if (takes_too_much(context->account.user))
				context_kill(context, "its user's workers say too much at once");
			return;
		}
		take_answer(context, &answer, bytes + sizeof(answer));
		if (is_open(context))
			stream_skip(&context->rpc.stream, sizeof(answer) + answer.size);
	}
}

static void worker_ready(struct watch *watch, uint32_t events)
{
	struct context *context =
		context_hold(CONTAINER_OF(watch, struct context, rpc.stream.watch));

	if (stream_pump(&context->rpc.stream, events)) {
		take_answers(context);
	} else if (context->worker.pid) {
		/* Pending requests fail when the worker is reaped and the cause is known. */
		kill(context->worker.pid, SIGKILL);
		watch_change(watch, EPOLLONESHOT);
	}
	context_drop(context);
}

bool rpc_open(struct context *context, int socket)
{
	list_init(&context->rpc.pending);
	context->account.connected = stream_open(&context->rpc.stream, socket, worker_ready);
	return context->account.connected;
}

void rpc_drain(struct context *context)
{
	if (is_open(context) && stream_pump(&context->rpc.stream, EPOLLIN))
		take_answers(context);
}

void rpc_close(struct context *context)
{
	stream_close(&context->rpc.stream);
	context->account.connected = false;
	while (!list_is_empty(&context->rpc.pending))
		finish(LIST_TAKE(&context->rpc.pending, struct pending, link),
		       &(struct rpc_reply){ .error = EIO });
}
