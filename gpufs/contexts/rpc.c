/* Sends requests to a worker, and matches its answers to them. */
#include "gpufs/contexts/rpc.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "gpufs/common/shared_stats.h"
#include "gpufs/process/procfs.h"

/* An interrupted call waits this much longer, as most answers are about to come. */
#define SIGNAL_MILLISECONDS 100
/* Of unfinished answers, from all of one user's workers. */
#define USER_BYTES_MAX (4 * PROTOCOL_DATA_MAX)
#define BULK_BYTES_MIN 16384

struct pending {
	struct list link;
	uint64_t tag, time;
	struct context *context;
	struct rpc rpc;
	struct timer timer;
};

static bool is_open(const struct context *context)
{
	return context->rpc.stream.watch.fd >= 0;
}

static void finish(struct pending *pending, struct rpc_reply *reply)
{
	const struct rpc rpc = pending->rpc;

	reply->req = rpc.req;
	reply->owner = rpc.owner;
	reply->context = pending->context;
	if (rpc.req)
		fuse_req_interrupt_func(rpc.req, NULL, NULL);
	list_remove(&pending->link);
	timer_stop(&pending->timer);
	free(pending);
	rpc.done(reply);
	context_drop(reply->context);
}

static void cancel(struct pending *pending, int error)
{
	rpc_send(pending->context,
		 &(struct rpc){ .request = { .op = REQUEST_CANCEL, .offset = pending->tag } });
	finish(pending, &(struct rpc_reply){ .error = error });
}

static void deadline_passed(struct timer *timer)
{
	struct pending *pending = CONTAINER_OF(timer, struct pending, timer);

	pending->context->rpc.overdue = true;
	cancel(pending, ETIMEDOUT);
}

/* The kernel tells of the first signal only, so after a routine one we have to keep looking. */
static void check_signals(struct timer *timer)
{
	struct pending *pending = CONTAINER_OF(timer, struct pending, timer);

	if (process_can_wait(fuse_req_ctx(pending->rpc.req)->pid))
		timer_start(timer, SIGNAL_MILLISECONDS, check_signals);
	else
		cancel(pending, EINTR);
}

static void interrupted(fuse_req_t req, void *pending)
{
	timer_start(&((struct pending *)pending)->timer, SIGNAL_MILLISECONDS, check_signals);
}

/* A read takes no lock, and the context's ctl is a new inode for each of its users. */
static bool holds_lock(const struct rpc *rpc)
{
	const struct request *request = &rpc->request;

	return rpc->req && request->op != REQUEST_READ &&
	       (request->op != REQUEST_CTL || request->node != CONTEXT_CTL);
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

void rpc_send(struct context *context, const struct rpc *rpc)
{
	static uint64_t tags;
	struct request request = rpc->request;

	if (context->rpc.blocks_others && is_open(context) && holds_lock(rpc)) {
		rpc->done(&(struct rpc_reply){ .req = rpc->req,
					       .owner = rpc->owner,
					       .context = context,
					       .error = ETIMEDOUT });
		return;
	}
	struct pending *pending = rpc->done ? calloc(1, sizeof(*pending)) : NULL;

	request.tag = pending ? ++tags : 0;
	bool sent = is_open(context) && (pending || !rpc->done) &&
		    send_request(context, &request, rpc->data);

	if (!rpc->done)
		return;
	if (!sent) {
		free(pending);
		rpc->done(&(struct rpc_reply){ .req = rpc->req,
					       .owner = rpc->owner,
					       .context = context,
					       .error = is_open(context) ? ENOBUFS : EIO });
		return;
	}
	pending->tag = request.tag;
	pending->context = context_hold(context);
	pending->rpc = *rpc;
	list_append(&context->rpc.pending, &pending->link);
	if (holds_lock(rpc)) {
		pending->time = clock_now();
		context_hooks.lock_held();
	}
	if (rpc->deadline)
		timer_start(&pending->timer, rpc->deadline, deadline_passed);
	else if (rpc->req)
		fuse_req_interrupt_func(rpc->req, interrupted, pending);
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
		rpc_send(context, &(struct rpc){ .request = { .op = REQUEST_RELEASE,
							      .node = answer->attributes.node } });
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
