/* Sends requests to a worker, and matches its answers to them. */
#include "gpufs/ask.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "gpufs/common/meter.h"
#include "gpufs/feed.h"
#include "gpufs/jam.h"
#include "gpufs/process.h"

/* An interrupted call waits this much longer, as most answers are about to come. */
#define PATIENCE_MILLISECONDS 100
/* Of unfinished answers, from all of one user's workers. */
#define USER_BYTES_MAX (4 * PROTOCOL_DATA_MAX)
#define TRAY_BYTES_MIN 16384

struct asked {
	struct list link;
	uint64_t tag, time;
	struct context *context;
	struct question question;
	struct timer timer;
};

static bool is_open(const struct context *context)
{
	return context->stream.watch.fd >= 0;
}

static void finish(struct asked *asked, struct reply *reply)
{
	const struct question question = asked->question;

	reply->req = question.req;
	reply->owner = question.owner;
	reply->context = asked->context;
	if (question.req)
		fuse_req_interrupt_func(question.req, NULL, NULL);
	list_remove(&asked->link);
	timer_stop(&asked->timer);
	free(asked);
	question.done(reply);
	context_drop(reply->context);
}

static void give_up(struct asked *asked, int error)
{
	ask(asked->context, &(struct question){ { .op = REQUEST_CANCEL, .offset = asked->tag } });
	finish(asked, &(struct reply){ .error = error });
}

static void deadline_passed(struct timer *timer)
{
	struct asked *asked = CONTAINER_OF(timer, struct asked, timer);

	asked->context->overdue = true;
	give_up(asked, ETIMEDOUT);
}

/* The kernel tells of the first signal only, so after a routine one we have to keep looking. */
static void patience_ended(struct timer *timer)
{
	struct asked *asked = CONTAINER_OF(timer, struct asked, timer);

	if (process_can_wait(fuse_req_ctx(asked->question.req)->pid))
		timer_start(timer, PATIENCE_MILLISECONDS, patience_ended);
	else
		give_up(asked, EINTR);
}

static void interrupted(fuse_req_t req, void *asked)
{
	timer_start(&((struct asked *)asked)->timer, PATIENCE_MILLISECONDS, patience_ended);
}

/* A read takes no lock, and the context's ctl is a new inode for each of its users. */
static bool holds_lock(const struct question *question)
{
	const struct request *request = &question->request;

	return question->req && request->op != REQUEST_READ &&
	       (request->op != REQUEST_CTL || request->node != CONTEXT_CTL);
}

bool ask_holds_lock(const struct context *context, unsigned *age)
{
	LIST_EACH (struct asked, asked, &context->asked, link) {
		if (holds_lock(&asked->question)) {
			*age = (bell_now() - asked->time) / 1000000;
			return true;
		}
	}
	return false;
}

void ask_let_go(struct context *context)
{
	struct list held = LIST_EMPTY(held);

	context->jammed = true;
	LIST_EACH (struct asked, asked, &context->asked, link) {
		if (holds_lock(&asked->question)) {
			list_remove(&asked->link);
			list_append(&held, &asked->link);
		}
	}
	while (!list_is_empty(&held))
		give_up(LIST_TAKE(&held, struct asked, link), ETIMEDOUT);
}

static bool fits_tray(const struct context *context, const struct request *request)
{
	size_t size = request->op == REQUEST_WRITE  ? request->size
		      : request->op == REQUEST_READ ? request->count
						    : 0;

	return !context->tray_tag && size >= TRAY_BYTES_MIN && size <= TRAY_BYTES;
}

static bool send_request(struct context *context, struct request *request, const void *data)
{
	if (!fits_tray(context, request))
		return stream_send(&context->stream, request, sizeof(*request), data,
				   request->size);
	if (request->size)
		memcpy(context->account.meter->tray, data, request->size);
	request->flags = ON_TRAY;
	context->tray_tag = request->tag;
	return stream_send(&context->stream, request, sizeof(*request), NULL, 0);
}

void ask_clear_tray(struct context *context)
{
	if (!context->tray_tag && context->account.meter)
		madvise(context->account.meter->tray, TRAY_BYTES, MADV_REMOVE);
}

void ask(struct context *context, const struct question *question)
{
	static uint64_t tags;
	struct request request = question->request;

	if (context->jammed && is_open(context) && holds_lock(question)) {
		question->done(
			&(struct reply){ question->req, question->owner, context, ETIMEDOUT });
		return;
	}
	struct asked *asked = question->done ? calloc(1, sizeof(*asked)) : NULL;

	request.tag = asked ? ++tags : 0;
	bool sent = is_open(context) && (asked || !question->done) &&
		    send_request(context, &request, question->data);

	if (!question->done)
		return;
	if (!sent) {
		free(asked);
		question->done(&(struct reply){ question->req, question->owner, context,
						is_open(context) ? ENOBUFS : EIO });
		return;
	}
	asked->tag = request.tag;
	asked->context = context_hold(context);
	asked->question = *question;
	list_append(&context->asked, &asked->link);
	if (holds_lock(question)) {
		asked->time = bell_now();
		jam_suspect();
	}
	if (question->deadline)
		timer_start(&asked->timer, question->deadline, deadline_passed);
	else if (question->req)
		fuse_req_interrupt_func(question->req, interrupted, asked);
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
		account_grant(context, notice->attributes.size);
	else if (notice->op == NOTICE_FEED)
		feeds_take(context, notice->attributes.kind, data, notice->size);
	else if (notice->op == NOTICE_BUSY)
		watchdog_wake(context);
	else
		context_lose(context, why ?: "the device is lost");
}

/* The worker can still change those bytes, so they are only for a read, which passes them on. */
static bool is_on_tray(const struct context *context, const struct answer *answer)
{
	return answer->on_tray && answer->tag && answer->tag == context->tray_tag;
}

static void take_answer(struct context *context, const struct answer *answer, const uint8_t *data)
{
	struct reply reply = { .error = safe_error(answer->error),
			       .attributes = answer->attributes };
	struct fault fault;

	context->overdue = context->jammed = false;
	if (reply.error && answer->size) {
		fault_set(&fault, reply.error, "%.*s", (int)answer->size, (const char *)data);
		reply.why = fault.text;
	} else if (!reply.error && is_on_tray(context, answer)) {
		reply.data = context->account.meter->tray;
		reply.size = MIN(answer->on_tray, TRAY_BYTES);
	} else if (!reply.error) {
		reply.data = data;
		reply.size = answer->size;
	}
	if (!answer->tag) {
		take_notice(context, answer, data, reply.why);
		return;
	}
	/* The worker takes requests in order, and one that was given up may get no answer. */
	if (answer->tag >= context->tray_tag)
		context->tray_tag = 0;
	LIST_EACH (struct asked, asked, &context->asked, link) {
		if (asked->tag == answer->tag) {
			if (reply.why)
				context->error = fault;
			finish(asked, &reply);
			return;
		}
	}
	/* Nobody is left to close what this opened. */
	if ((answer->op == REQUEST_OPEN || answer->op == REQUEST_CREATE) && !reply.error &&
	    answer->attributes.kind == FILE_DATA)
		ask(context, &(struct question){
				     { .op = REQUEST_RELEASE, .node = answer->attributes.node } });
}

static bool takes_too_much(const struct user *user)
{
	size_t bytes = 0;

	LIST_EACH (struct context, context, &user->contexts, in_user)
		bytes += context->stream.in.capacity;
	return bytes > USER_BYTES_MAX && !uid_is_privileged(user->uid);
}

static void take_answers(struct context *context)
{
	struct answer answer;
	const uint8_t *bytes;

	while ((bytes = stream_peek(&context->stream, sizeof(answer)))) {
		memcpy(&answer, bytes, sizeof(answer));
		if (answer.size > PROTOCOL_DATA_MAX) {
			context_kill(context, "the worker broke the protocol");
			return;
		}
		if (!stream_peek(&context->stream, sizeof(answer) + answer.size)) {
			if (takes_too_much(context->user))
				context_kill(context, "its user's workers say too much at once");
			return;
		}
		take_answer(context, &answer, bytes + sizeof(answer));
		if (is_open(context))
			stream_skip(&context->stream, sizeof(answer) + answer.size);
	}
}

static void worker_ready(struct watch *watch, uint32_t events)
{
	struct context *context = context_hold(CONTAINER_OF(watch, struct context, stream.watch));

	if (stream_pump(&context->stream, events)) {
		take_answers(context);
	} else if (context->worker) {
		/* What was asked fails when the worker is reaped, as only then is the cause known.
		 */
		kill(context->worker, SIGKILL);
		watch_change(watch, EPOLLONESHOT);
	}
	context_drop(context);
}

bool ask_open(struct context *context, int socket)
{
	list_init(&context->asked);
	return stream_open(&context->stream, socket, worker_ready);
}

void ask_hear_last_words(struct context *context)
{
	if (is_open(context) && stream_pump(&context->stream, EPOLLIN))
		take_answers(context);
}

void ask_close(struct context *context)
{
	stream_close(&context->stream);
	while (!list_is_empty(&context->asked))
		finish(LIST_TAKE(&context->asked, struct asked, link),
		       &(struct reply){ .error = EIO });
}
