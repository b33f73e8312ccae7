/* Makes submissions on a thread of its own, in the order in which they came. */
#include "gpufs/worker/courier.h"

#include "wire/print.h"

struct errand {
	struct list link;
	struct queue *queue;
	struct submission *submission;
	struct call call;
};

static struct {
	pthread_mutex_t lock; /* guards `errands` */
	pthread_cond_t changed;
	struct list errands;
	_Atomic uint64_t sent, delivered;
} courier = { PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER, LIST_EMPTY(courier.errands) };

static void deliver(struct errand *errand)
{
	struct call *call = &errand->call;

	if (!worker.lost && !submission_send(errand->submission, call))
		worker_lose("%s: the driver gave %s", call->command->name,
			    wire_result_name(call->args.result));
	/* After a loss its fence and its signals may never come. */
	errand->submission->is_empty |= worker.lost;
	queue_hand_over(errand->queue, errand->submission, NULL);
	wire_decoder_finish(&call->decoder);
	free(errand);
}

static void *run_errands(void *unused)
{
	pthread_mutex_lock(&courier.lock);
	for (;;) {
		struct errand *errand = LIST_FIRST(&courier.errands, struct errand, link);

		if (!errand) {
			pthread_cond_wait(&courier.changed, &courier.lock);
			continue;
		}
		list_remove(&errand->link);
		pthread_mutex_unlock(&courier.lock);
		deliver(errand);
		pthread_mutex_lock(&courier.lock);
		courier.delivered++;
		pthread_cond_broadcast(&courier.changed);
	}
	return NULL;
}

void courier_send(struct queue *queue, struct submission *submission, const struct call *call)
{
	struct errand *errand = NEW(struct errand, 1);
	pthread_t thread;

	errand->queue = queue;
	errand->submission = submission;
	if (!call_decode(&errand->call, call->bytes, call->size))
		worker_die("%s: %s", call->command->name, errand->call.fault.text);
	if (!courier.sent++) {
		worker_start_thread(&thread, "gpufs-courier", run_errands, NULL);
		pthread_detach(thread);
	}
	pthread_mutex_lock(&courier.lock);
	list_append(&courier.errands, &errand->link);
	pthread_mutex_unlock(&courier.lock);
	pthread_cond_broadcast(&courier.changed);
}

bool courier_is_busy(void)
{
	return courier.delivered != courier.sent;
}

void courier_await(void)
{
	uint64_t sent = courier.sent;

	pthread_mutex_lock(&courier.lock);
	while (courier.delivered < sent)
		pthread_cond_wait(&courier.changed, &courier.lock);
	pthread_mutex_unlock(&courier.lock);
}
