/* Keeps openings of pictures while the device waits for the host. */
#include "gpufs/worker/tree/deferred_open.h"

#include <fcntl.h>

#include "gpufs/worker/image/internal_submit.h"
#include "gpufs/worker/image/picture.h"
#include "gpufs/worker/queue/queue.h"

struct deferred_open {
	struct list link;
	struct request request;
	uint64_t deadline;
};

static struct list deferred = LIST_EMPTY(deferred); /* by deadline */

static bool reads_picture(const struct operation *op)
{
	const struct request *request = op->request;

	if (request->op != REQUEST_OPEN || (request->flags & O_ACCMODE) != O_RDONLY)
		return false;
	return op->object ? op->file->kind == FILE_SNAPSHOT : request->node == CONTEXT_FRAME;
}

static bool must_wait(const struct request *request)
{
	return !worker.lost && (request->node != CONTEXT_FRAME || frame_is_pending()) &&
	       queues_wait_for_host();
}

bool deferred_open_keep(const struct operation *op)
{
	if (!reads_picture(op) || !must_wait(op->request))
		return false;
	struct deferred_open *open = NEW(struct deferred_open, 1);

	open->request = *op->request;
	open->deadline = clock_now() + INTERNAL_SUBMIT_WAIT_NANOSECONDS;
	list_append(&deferred, &open->link);
	return true;
}

/* Compressing a picture lets go of the lock, so each request looks at the queues again. */
void deferred_opens_retry(void (*serve_again)(const struct request *request))
{
	LIST_EACH (struct deferred_open, open, &deferred, link) {
		bool waits = must_wait(&open->request);

		if (waits && clock_now() < open->deadline)
			continue;
		list_remove(&open->link);
		internal_submit_set_wait(waits ? 0 : INTERNAL_SUBMIT_WAIT_NANOSECONDS);
		serve_again(&open->request);
		internal_submit_set_wait(INTERNAL_SUBMIT_WAIT_NANOSECONDS);
		free(open);
	}
}

void deferred_open_cancel(uint64_t tag)
{
	LIST_EACH (struct deferred_open, open, &deferred, link) {
		if (open->request.tag == tag) {
			list_remove(&open->link);
			free(open);
		}
	}
}

int deferred_opens_timeout(void)
{
	const struct deferred_open *first = LIST_FIRST(&deferred, struct deferred_open, link);
	uint64_t now = clock_now();

	if (!first)
		return -1;
	return first->deadline > now ? (int)((first->deadline - now) / MILLISECOND) + 1 : 0;
}
