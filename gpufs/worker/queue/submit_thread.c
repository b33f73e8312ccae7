/* Makes submissions on a thread of its own, in the order in which they came. */
#include "gpufs/worker/queue/submit_thread.h"

#include "gpufs/worker/memory/sparse.h"

struct deferred_submit {
	struct list link;
	struct queue *queue;
	struct batch *first;
	struct call call;
};

static struct {
	pthread_mutex_t lock; /* guards `waiting` */
	pthread_cond_t changed;
	struct list waiting;
	_Atomic uint64_t sent, submitted;
} submit_thread = { .lock = PTHREAD_MUTEX_INITIALIZER,
		    .changed = PTHREAD_COND_INITIALIZER,
		    .waiting = LIST_EMPTY(submit_thread.waiting) };

static void submit_now(struct deferred_submit *deferred)
{
	batches_send_rest(deferred->queue, deferred->first, &deferred->call, 0);
	wire_decoder_finish(&deferred->call.decoder);
	free(deferred);
}

static void *run_submits(void *unused)
{
	pthread_mutex_lock(&submit_thread.lock);
	for (;;) {
		struct deferred_submit *deferred =
			LIST_FIRST(&submit_thread.waiting, struct deferred_submit, link);

		if (!deferred) {
			pthread_cond_wait(&submit_thread.changed, &submit_thread.lock);
			continue;
		}
		list_remove(&deferred->link);
		pthread_mutex_unlock(&submit_thread.lock);
		submit_now(deferred);
		pthread_mutex_lock(&submit_thread.lock);
		submit_thread.submitted++;
		pthread_cond_broadcast(&submit_thread.changed);
	}
	return NULL;
}

void submit_thread_add(struct queue *queue, struct batch *first, const struct call *call)
{
	struct deferred_submit *deferred = NEW(struct deferred_submit, 1);
	pthread_t thread;

	deferred->queue = queue;
	deferred->first = first;
	if (!call_decode(&deferred->call, call->bytes, call->size))
		worker_die("%s: %s", call->command->name, deferred->call.fault.text);
	if (call->number == WIRE_QueueBindSparse)
		sparse_binds_translate(&deferred->call);
	if (!submit_thread.sent++) {
		worker_start_thread(&thread, "gpufs-submit", run_submits, NULL);
		pthread_detach(thread);
	}
	pthread_mutex_lock(&submit_thread.lock);
	list_append(&submit_thread.waiting, &deferred->link);
	pthread_mutex_unlock(&submit_thread.lock);
	pthread_cond_broadcast(&submit_thread.changed);
}

bool submit_thread_is_busy(void)
{
	return submit_thread.submitted != submit_thread.sent;
}

void submit_thread_await(void)
{
	uint64_t sent = submit_thread.sent;

	pthread_mutex_lock(&submit_thread.lock);
	while (submit_thread.submitted < sent)
		pthread_cond_wait(&submit_thread.changed, &submit_thread.lock);
	pthread_mutex_unlock(&submit_thread.lock);
}
