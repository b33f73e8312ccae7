/* Reads the daemon's requests, and answers each now or when the device has done its part. */
#include "gpufs/worker/tree/serve.h"

#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "gpufs/worker/door.h"
#include "gpufs/worker/queue.h"
#include "gpufs/worker/shell/verbs.h"

struct waiter {
	struct list link;
	struct answer answer;
	struct cmdbuf *cmdbuf; /* held */
};

static struct list waiters = LIST_EMPTY(waiters);
static struct cmdbuf *awaited; /* by the request that is being served */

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
	awaited = cmdbuf;
}

static void drop_waiter(struct waiter *waiter)
{
	list_remove(&waiter->link);
	object_drop(&waiter->cmdbuf->object);
	free(waiter);
}

/* Asks to be woken before it looks, so that no submission can finish unseen. */
static void answer_waiters(void)
{
	queues_notify(true);
	queues_collect();
	LIST_EACH (struct waiter, waiter, &waiters, link) {
		if (waiter->cmdbuf->submissions && !worker.lost)
			continue;
		waiter->answer.error = worker.lost ? EIO : 0;
		worker_answer(&waiter->answer, NULL);
		drop_waiter(waiter);
	}
	queues_notify(shell_tidy() || !list_is_empty(&waiters));
}

static bool serve_cancel(struct job *job)
{
	LIST_EACH (struct waiter, waiter, &waiters, link)
		if (waiter->answer.tag == job->request->offset)
			drop_waiter(waiter);
	return true;
}

static bool serve_figures(struct job *job)
{
	job->bytes = (const uint8_t *)&worker.figures;
	job->size = sizeof(worker.figures);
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
	answer.error = done ? 0 : job->fault.code;
	answer.size = done ? job->size : strlen(job->fault.text);
	answer.attributes = job->attributes;
	if (awaited) {
		struct waiter *waiter = NEW(struct waiter, 1);

		*waiter = (struct waiter){ .answer = answer,
					   .cmdbuf = object_hold(&awaited->object) };
		list_append(&waiters, &waiter->link);
		awaited = NULL;
	} else if (answer.tag) {
		worker_answer(&answer, done ? (const void *)job->bytes : job->fault.text);
	}
	if (job->out)
		free(text.bytes);
}

static void serve_request(const struct request *request, char *data)
{
	struct job job = { request, data };

	if (request->op == REQUEST_DETACH) {
		worker_lose("the program has closed the context");
		door_close();
		answer(&job, true);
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
