/* Reads the daemon's requests, and answers each now or when the device has done its part. */
#include "gpufs/worker/tree/serve.h"

#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "gpufs/worker/account.h"
#include "gpufs/worker/door.h"
#include "gpufs/worker/queue.h"
#include "gpufs/worker/shell/verbs.h"
#include "gpufs/worker/watch/observe.h"

/* Less than the daemon waits for the answer to REQUEST_DETACH. */
#define LAST_DRAIN_NANOSECONDS 700000000

struct waiter {
	struct list link;
	struct answer answer;
	struct object *object; /* held: a command buffer, or a queue */
	uint64_t submission; /* of the queue */
};

static struct list waiters = LIST_EMPTY(waiters);
static struct waiter awaited; /* by the request that is being served */

static struct {
	char *bytes;
	size_t size;
} text;

FILE *job_out(struct job *job)
{
	if (!job->out)
		job->out = must_have(open_memstream(&text.bytes, &text.size));
	return job->out;
}

void serve_after(struct cmdbuf *cmdbuf)
{
	awaited.object = &cmdbuf->object;
}

void serve_after_queue(struct queue *queue, uint64_t submission)
{
	awaited = (struct waiter){ .object = &queue->object, .submission = submission };
}

static bool must_wait(const struct waiter *waiter)
{
	if (waiter->object->wire.type == VK_OBJECT_TYPE_QUEUE)
		return ((struct queue *)waiter->object)->done < waiter->submission;
	return ((struct cmdbuf *)waiter->object)->submissions;
}

static void drop_waiter(struct waiter *waiter)
{
	list_remove(&waiter->link);
	object_drop(waiter->object);
	free(waiter);
}

/* Asks to be woken before it looks, so that no submission can finish unseen. */
static void answer_waiters(void)
{
	queues_notify(true);
	queues_collect();
	LIST_EACH (struct waiter, waiter, &waiters, link) {
		if (must_wait(waiter) && !worker.lost)
			continue;
		if (observers)
			observe_flush();
		waiter->answer.error = worker.lost ? EIO : 0;
		worker_answer(&waiter->answer, NULL);
		drop_waiter(waiter);
	}
	queues_notify(shell_tidy() || !list_is_empty(&waiters) || (observers && !worker.ring));
	if (observers)
		observe_flush();
	account_publish();
}

static bool serve_cancel(struct job *job)
{
	LIST_EACH (struct waiter, waiter, &waiters, link)
		if (waiter->answer.tag == job->request->offset)
			drop_waiter(waiter);
	return true;
}

static bool serve_listen(struct job *job)
{
	observe_feeds(job->request->flags);
	return true;
}

/* Like any request, it has the ring drained and the figures published before its answer. */
static bool serve_figures(struct job *job)
{
	queues_count_busy();
	meter->busy = worker.figures.busy;
	return true;
}

static bool (*const servers[REQUEST_OPS])(struct job *job) = {
	[REQUEST_LOOKUP] = serve_lookup,   [REQUEST_GETATTR] = serve_getattr,
	[REQUEST_SETATTR] = serve_setattr, [REQUEST_MKDIR] = serve_make,
	[REQUEST_CREATE] = serve_make,	   [REQUEST_REMOVE] = serve_remove,
	[REQUEST_RENAME] = serve_rename,   [REQUEST_LIST] = serve_list,
	[REQUEST_OPEN] = serve_open,	   [REQUEST_READ] = serve_read,
	[REQUEST_WRITE] = serve_write,	   [REQUEST_COMMIT] = serve_commit,
	[REQUEST_RELEASE] = serve_release, [REQUEST_CTL] = serve_ctl,
	[REQUEST_FIGURES] = serve_figures, [REQUEST_CANCEL] = serve_cancel,
	[REQUEST_LISTEN] = serve_listen,
};

static bool find_node(struct job *job)
{
	uint64_t node = job->request->node;

	if (!NODE_OBJECT(node))
		return true;
	job->object = object_of_node(NODE_OBJECT(node));
	if (!job->object)
		return job_fail(job, ENOENT);
	job->file = &files_of(job->object)[NODE_FILE(node)];
	return true;
}

static bool uses_tray(const struct request *request)
{
	return (request->op == REQUEST_READ || request->op == REQUEST_WRITE) &&
	       request->flags & ON_TRAY;
}

static void answer(struct job *job, bool done)
{
	struct answer answer = { .op = job->request->op, .tag = job->request->tag };

	if (job->out) {
		fclose(job->out);
		job->bytes = must_have(text.bytes);
		job->size = text.size;
	}
	if (done && job->size > PROTOCOL_DATA_MAX)
		done = refuse(&job->fault, EFBIG, "the text is longer than %zu MiB",
			      PROTOCOL_DATA_MAX >> 20);
	account_publish();
	answer.error = done ? 0 : job->fault.code;
	answer.size = done ? job->size : strlen(job->fault.text);
	answer.attributes = job->attributes;
	if (done && uses_tray(job->request) && job->size) {
		memcpy(meter->tray, job->bytes, job->size);
		answer.on_tray = job->size;
		answer.size = 0;
	}
	if (observers)
		observe_flush();
	if (awaited.object) {
		struct waiter *waiter = NEW(struct waiter, 1);

		*waiter = awaited;
		waiter->answer = answer;
		object_hold(waiter->object);
		list_append(&waiters, &waiter->link);
		awaited.object = NULL;
	} else if (answer.tag) {
		worker_answer(&answer, done ? (const void *)job->bytes : job->fault.text);
	}
	if (job->out)
		free(text.bytes);
}

/* Those who watch get the program's last commands too, unless the driver is stuck. */
static void drain_for_observers(void)
{
	uint64_t end = bell_now() + LAST_DRAIN_NANOSECONDS;
	struct timespec deadline = { end / 1000000000, end % 1000000000 };

	if (pthread_mutex_clocklock(&worker.lock, CLOCK_MONOTONIC, &deadline) != 0)
		return;
	pthread_mutex_unlock(&worker.lock);
	door_lock_and_drain();
	trace_tell_waits(observe_out(FEED_TRACE));
	observe_flush();
	pthread_mutex_unlock(&worker.lock);
}

static void detach(const struct request *request)
{
	if (observers)
		drain_for_observers();
	worker_lose(DETACHED_REASON);
	door_close();
	worker_answer(&(struct answer){ .op = request->op, .tag = request->tag }, NULL);
}

static void serve_request(const struct request *request, char *data)
{
	struct job job = { request, data };

	if (request->op == REQUEST_DETACH) {
		detach(request);
		return;
	}
	door_lock_and_drain();
	queues_collect();
	answer(&job, find_node(&job) && servers[request->op](&job));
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
	if (uses_tray(&request)) {
		serve_request(&request, (char *)meter->tray);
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
		if (poll(fds, COUNT_OF(fds), -1) < 0)
			continue;
		if (fds[0].revents && !take_request())
			return;
		if (fds[1].revents && eventfd_read(worker.wake, &count) == 0 &&
		    (!worker.ring || !list_is_empty(&waiters))) {
			door_lock_and_drain();
			answer_waiters();
			pthread_mutex_unlock(&worker.lock);
		}
	}
}
