/* Reads the daemon's requests, and answers each now or when the device has done its part. */
#include "gpufs/worker/tree/serve.h"

#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "gpufs/worker/objects/account.h"
#include "gpufs/worker/queue/engine.h"
#include "gpufs/worker/queue/queue.h"
#include "gpufs/worker/ring/ring_server.h"
#include "gpufs/worker/shell/completion.h"
#include "gpufs/worker/trace/observe.h"
#include "gpufs/worker/tree/deferred_open.h"
#include "gpufs/worker/verbs/verbs.h"

/* Less than the daemon waits for the answer to REQUEST_DETACH. */
#define LAST_DRAIN_NANOSECONDS 700000000

struct waiter {
	struct list link;
	struct answer answer;
	struct completion completion; /* its object is held */
};

static struct list waiters = LIST_EMPTY(waiters);

static struct {
	char *bytes;
	size_t size;
} text;

static void serve_again(const struct request *request);

FILE *op_out(struct operation *op)
{
	if (!op->out)
		op->out = must_have(open_memstream(&text.bytes, &text.size));
	return op->out;
}

static bool has_waiters(void)
{
	return !list_is_empty(&waiters) || deferred_opens_timeout() >= 0;
}

static void drop_waiter(struct waiter *waiter)
{
	list_remove(&waiter->link);
	object_drop(waiter->completion.object);
	free(waiter);
}

/* Asks to be woken before it looks, so that no submission can finish unseen. */
static void answer_waiters(void)
{
	queues_notify(true);
	queues_collect();
	deferred_opens_retry(serve_again);
	LIST_EACH (struct waiter, waiter, &waiters, link) {
		if (completion_is_pending(&waiter->completion) && !worker.lost)
			continue;
		if (observers)
			observe_flush();
		waiter->answer.error = worker.lost ? EIO : 0;
		worker_answer(&waiter->answer, NULL);
		drop_waiter(waiter);
	}
	bool uncollected = shell_runs_collect();

	uncollected |= shell_collect();
	queues_notify(uncollected || has_waiters() || (observers && !worker.ring));
	if (observers)
		observe_flush();
	account_publish();
}

static bool serve_cancel(struct operation *op)
{
	deferred_open_cancel(op->request->offset);
	LIST_EACH (struct waiter, waiter, &waiters, link) {
		if (waiter->answer.tag != op->request->offset)
			continue;
		bool silent = shell_run_cancel(waiter->completion.object, &op->fault);

		drop_waiter(waiter);
		return silent;
	}
	return true;
}

static bool serve_listen(struct operation *op)
{
	observe_streams(op->request->flags);
	return true;
}

/* As for any request, the ring is drained and the counters are published before the answer. */
static bool serve_counters(struct operation *op)
{
	queues_count_busy();
	stats->busy = worker.counters.busy;
	return true;
}

static bool names_program(const struct request *request, const char *data)
{
	return request->op == REQUEST_CTL && request->node == CONTEXT_CTL &&
	       message_is(data, PROGRAM_VERB);
}

static bool (*const servers[REQUEST_OPS])(struct operation *op) = {
	[REQUEST_LOOKUP] = serve_lookup,     [REQUEST_GETATTR] = serve_getattr,
	[REQUEST_SETATTR] = serve_setattr,   [REQUEST_MKDIR] = serve_make,
	[REQUEST_CREATE] = serve_make,	     [REQUEST_REMOVE] = serve_remove,
	[REQUEST_RENAME] = serve_rename,     [REQUEST_LIST] = serve_list,
	[REQUEST_OPEN] = serve_open,	     [REQUEST_READ] = serve_read,
	[REQUEST_WRITE] = serve_write,	     [REQUEST_COMMIT] = serve_commit,
	[REQUEST_RELEASE] = serve_release,   [REQUEST_CTL] = serve_ctl,
	[REQUEST_COUNTERS] = serve_counters, [REQUEST_CANCEL] = serve_cancel,
	[REQUEST_LISTEN] = serve_listen,
};

static bool find_node(struct operation *op)
{
	uint64_t node = op->request->node;

	if (!NODE_OBJECT(node))
		return true;
	op->object = object_of_node(NODE_OBJECT(node));
	if (!op->object)
		return op_fail(op, ENOENT);
	op->file = &files_of(op->object)[NODE_FILE(node)];
	return true;
}

static bool uses_bulk_buffer(const struct request *request)
{
	return (request->op == REQUEST_READ || request->op == REQUEST_WRITE) &&
	       request->flags & IN_BULK_BUFFER;
}

static void answer(struct operation *op, bool done)
{
	struct answer answer = { .op = op->request->op, .tag = op->request->tag };
	struct completion awaited = completion_take();

	if (op->out) {
		fclose(op->out);
		op->bytes = must_have(text.bytes);
		op->size = text.size;
	}
	if (done && op->size > PROTOCOL_DATA_MAX)
		done = refuse(&op->fault, EFBIG, "the text is longer than %zu MiB",
			      PROTOCOL_DATA_MAX >> 20);
	if (!done && op->fault.code == ENOMEM)
		fault_add_ulimits(&op->fault);
	account_publish();
	answer.error = done ? 0 : op->fault.code;
	answer.size = done ? op->size : strlen(op->fault.text);
	answer.attributes = op->attributes;
	if (done && uses_bulk_buffer(op->request) && op->size) {
		memcpy(stats->bulk_buffer, op->bytes, op->size);
		answer.bulk_size = op->size;
		answer.size = 0;
	}
	if (observers)
		observe_flush();
	if (awaited.object) {
		struct waiter *waiter = NEW(struct waiter, 1);

		waiter->completion = awaited;
		waiter->answer = answer;
		object_hold(waiter->completion.object);
		list_append(&waiters, &waiter->link);
	} else if (answer.tag) {
		worker_answer(&answer, done ? (const void *)op->bytes : op->fault.text);
	}
	if (op->out)
		free(text.bytes);
}

/* Observers get the program's last commands too, unless the driver is stuck. */
static void drain_for_observers(void)
{
	uint64_t end = clock_now() + LAST_DRAIN_NANOSECONDS;
	struct timespec deadline = { end / 1000000000, end % 1000000000 };

	if (pthread_mutex_clocklock(&worker.lock, CLOCK_MONOTONIC, &deadline) != 0)
		return;
	pthread_mutex_unlock(&worker.lock);
	ring_server_lock_and_drain();
	trace_tell_waits(observe_out(LINE_STREAM_TRACE));
	observe_flush();
	pthread_mutex_unlock(&worker.lock);
}

static void detach(const struct request *request)
{
	if (observers)
		drain_for_observers();
	worker_lose(DETACHED_REASON);
	ring_server_close();
	worker_answer(&(struct answer){ .op = request->op, .tag = request->tag }, NULL);
}

/* See `begun` in shared_stats.h. */
static bool begin(struct operation *op)
{
	uint64_t tag = op->request->tag;

	if (!tag)
		return true;
	stats->begun = tag;
	return stats->withdrawn[tag % WITHDRAWN_SLOTS] != tag || op_fail(op, EINTR);
}

/* Reading the mount's status must not start a driver before its program has been named. */
static bool needs_engine(const struct request *request, const char *data)
{
	return !names_program(request, data) && request->op != REQUEST_COUNTERS &&
	       request->op != REQUEST_CANCEL;
}

static void serve_again(const struct request *request)
{
	struct operation op = { .request = request };

	answer(&op, find_node(&op) && serve_open(&op));
}

static void serve_request(const struct request *request, char *data)
{
	struct operation op = { .request = request, .data = data };

	if (request->op == REQUEST_DETACH) {
		detach(request);
		return;
	}
	ring_server_lock_and_drain();
	if (needs_engine(request, data))
		engine_need();
	queues_collect();
	if (!begin(&op) || !find_node(&op))
		answer(&op, false);
	else if (!deferred_open_keep(&op))
		answer(&op, servers[request->op](&op));
	answer_waiters();
	pthread_mutex_unlock(&worker.lock);
}

static bool read_all(void *to, size_t size)
{
	for (size_t at = 0; at < size;) {
		ssize_t got = read(PROTOCOL_FD, (char *)to + at, size - at);

		if (got == 0 || (got < 0 && errno != EINTR))
			return false;
		at += MAX(got, 0);
	}
	return true;
}

static bool take_request(void)
{
	static char *data;
	static size_t capacity;
	struct request request;

	if (!read_all(&request, sizeof(request)))
		return false;
	if (uses_bulk_buffer(&request)) {
		serve_request(&request, (char *)stats->bulk_buffer);
		return true;
	}
	if (request.size >= capacity) {
		capacity = (size_t)request.size + 1;
		data = must_have(realloc(data, capacity));
	}
	if (!read_all(data, request.size))
		return false;
	data[request.size] = 0;
	serve_request(&request, data);
	return true;
}

void serve(void)
{
	struct pollfd fds[] = { { PROTOCOL_FD, POLLIN }, { worker.wake, POLLIN } };
	eventfd_t count;

	for (;;) {
		if (poll(fds, COUNT_OF(fds), deferred_opens_timeout()) < 0)
			continue;
		if (fds[0].revents && !take_request())
			return;
		bool woken = fds[1].revents && eventfd_read(worker.wake, &count) == 0;

		if ((woken && (!worker.ring || has_waiters())) || !deferred_opens_timeout()) {
			ring_server_lock_and_drain();
			answer_waiters();
			pthread_mutex_unlock(&worker.lock);
		}
	}
}
