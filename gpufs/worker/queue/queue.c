/* Finds out when submitted work is done. */
#include "gpufs/worker/queue/queue.h"

#include "gpufs/worker/memory/shadow_copy.h"
#include "gpufs/worker/objects/account.h"
#include "gpufs/worker/objects/label.h"
#include "gpufs/worker/queue/submit_thread.h"
#include "wire/text/print.h"

#define AWAIT_NANOSECONDS 1000000000

static _Atomic bool notify;

#define EACH_QUEUE(name) LIST_EACH (struct queue, name, objects_in(CONTEXT_QUEUES), object.siblings)

void queues_notify(bool wanted)
{
	notify = wanted;
}

/* Our own count first: a program that has seen its fence must not find the buffer pending. */
static void publish(struct queue *queue, uint64_t number)
{
	struct ring_header *ring = worker.ring;

	queue->done = number;
	account_finished(queue->number, number);
	if (ring) {
		ring->done[queue->number] = number;
		eventcount_signal(&ring->progress);
	}
	eventcount_signal(&queue->finished);
	if (notify)
		worker_wake();
}

static VkResult await_signal(const struct timeline_signal *signal)
{
	VkSemaphore handle = signal->semaphore->wire.handle;
	VkSemaphoreWaitInfo info = { VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO, .semaphoreCount = 1,
				     .pSemaphores = &handle, .pValues = &signal->value };
	VkResult result = VK_TIMEOUT;

	while (result == VK_TIMEOUT)
		result = worker.vk->WaitSemaphores(worker.device, &info, UINT64_MAX);
	return result;
}

static struct submission *first_awaited(struct queue *queue)
{
	return LIST_FIRST(&queue->awaited, struct submission, awaited);
}

void queue_await_first(struct queue *queue)
{
	pthread_mutex_lock(&queue->lock);
	const struct submission *submission = first_awaited(queue);

	pthread_mutex_unlock(&queue->lock);
	uint64_t number = submission->number;
	VkResult result = submission->is_empty ? VK_SUCCESS : VK_TIMEOUT;

	while (result == VK_TIMEOUT)
		result = worker.vk->WaitForFences(worker.device, 1, &submission->fence, true,
						  UINT64_MAX);
	/* lavapipe signals the fence first, and the program may act on a value once it is told. */
	for (size_t i = 0; i < submission->signal_count && result == VK_SUCCESS && !worker.lost;
	     i++)
		result = await_signal(&submission->signals[i]);
	if (result != VK_SUCCESS)
		worker_lose("queue/%u: submission %lu ended with %s", queue->number, number,
			    wire_result_name(result));
	else if (!submission->is_empty)
		shadow_copy_mirror_expected(MIRROR_TO_CLIENT);
}

static void *await_fences(void *argument)
{
	struct queue *queue = argument;

	for (;;) {
		uint32_t seen = eventcount_read(&queue->work);

		pthread_mutex_lock(&queue->lock);
		bool has_work = first_awaited(queue) && !queue->claimed;

		pthread_mutex_unlock(&queue->lock);
		if (has_work) {
			queue_await_first(queue);
			queue_finish_first(queue);
		} else if (queue->stopping) {
			return NULL;
		} else {
			eventcount_wait(&queue->work, seen, WAIT_FOREVER);
		}
	}
}

/* With the queue's lock. */
static void wake_thread(struct queue *queue)
{
	if (!queue->has_thread)
		worker_start_thread(&queue->thread, "gpufs-queue", await_fences, queue);
	queue->has_thread = true;
	eventcount_signal(&queue->work);
}

void queue_finish_first(struct queue *queue)
{
	pthread_mutex_lock(&queue->lock);
	struct submission *submission = LIST_TAKE(&queue->awaited, struct submission, awaited);

	if (list_is_empty(&queue->awaited))
		queue->busy += clock_now() - queue->busy_since;
	else if (queue->claimed)
		wake_thread(queue);
	queue->claimed = false;
	publish(queue, submission->number);
	pthread_mutex_unlock(&queue->lock);
}

static void handle_GetDeviceQueue2(struct call *call)
{
	uint32_t number = 0;
	char name[16];

	EACH_QUEUE (other)
		number++;
	if (number == RING_QUEUES) {
		call_misuse(call, EMFILE, "a context has at most %d queues", RING_QUEUES);
		return;
	}
	struct queue *queue = call_create(call, 0);

	if (!queue)
		return;
	queue->number = number;
	queue->family = call->args.GetDeviceQueue2.pQueueInfo->queueFamilyIndex;
	list_init(&queue->in_flight);
	list_init(&queue->spare);
	list_init(&queue->awaited);
	pthread_mutex_init(&queue->lock, NULL);
	snprintf(name, sizeof(name), "%u", number);
	object_name(&queue->object, name);
}

void queue_collect(struct queue *queue)
{
	uint64_t done = queue->done;

	LIST_EACH (struct submission, submission, &queue->in_flight, in_flight) {
		if (submission->number > done)
			break;
		while (submission->count) {
			struct cmdbuf *cmdbuf = submission->cmdbufs[--submission->count];

			/* The clock moves, so that primaries which hold it are checked again. */
			if (!--cmdbuf->submissions && cmdbuf->once) {
				cmdbuf->spent = true;
				object_clock++;
			}
			object_drop(&cmdbuf->object);
		}
		write_set_clear(&submission->write_set);
		while (submission->signal_count)
			object_drop(submission->signals[--submission->signal_count].semaphore);
		if (!submission->is_empty)
			worker.vk->ResetFences(worker.device, 1, &submission->fence);
		list_remove(&submission->in_flight);
		list_append(&queue->spare, &submission->in_flight);
	}
}

void queues_collect(void)
{
	EACH_QUEUE (queue)
		queue_collect(queue);
}

void queues_count_busy(void)
{
	EACH_QUEUE (queue) {
		pthread_mutex_lock(&queue->lock);
		uint64_t now = clock_now();

		worker.counters.busy +=
			queue->busy +
			(list_is_empty(&queue->awaited) ? 0 : now - queue->busy_since);
		queue->busy = 0;
		queue->busy_since = now;
		pthread_mutex_unlock(&queue->lock);
	}
}

static void await_claimant(struct queue *queue)
{
	for (;;) {
		uint32_t seen = eventcount_read(&queue->finished);

		pthread_mutex_lock(&queue->lock);
		bool claimed = queue->claimed;

		pthread_mutex_unlock(&queue->lock);
		if (!claimed)
			return;
		eventcount_wait(&queue->finished, seen, WAIT_FOREVER);
	}
}

static void queue_end(struct object *object)
{
	struct queue *queue = (struct queue *)object;

	submit_thread_await();
	await_claimant(queue);
	queue->stopping = true;
	eventcount_signal(&queue->work);
	if (queue->has_thread)
		pthread_join(queue->thread, NULL);
	queue_collect(queue);
	LIST_EACH (struct submission, submission, &queue->spare, in_flight) {
		worker.vk->DestroyFence(worker.device, submission->fence, NULL);
		free(submission->cmdbufs);
		free(submission->signals);
		free(submission->write_set.items);
		free(submission);
	}
	worker.counters.busy += queue->busy;
	pthread_mutex_destroy(&queue->lock);
}

/* The last submission on this queue with a buffer that is the object, or uses it. */
static struct submission *find(struct queue *queue, const struct object *object,
			       struct cmdbuf **found)
{
	struct submission *last = NULL;

	LIST_EACH (struct submission, submission, &queue->in_flight, in_flight) {
		for (size_t i = 0; i < submission->count; i++) {
			struct cmdbuf *cmdbuf = submission->cmdbufs[i];

			if (&cmdbuf->object == object || cmdbuf_uses(cmdbuf, object)) {
				*found = cmdbuf;
				last = submission;
			}
		}
	}
	return last;
}

void queues_await(const struct cmdbuf *cmdbuf)
{
	uint64_t end = clock_now() + AWAIT_NANOSECONDS;
	struct cmdbuf *found;

	EACH_QUEUE (queue) {
		const struct submission *last = find(queue, &cmdbuf->object, &found);

		for (uint64_t now; last && (now = clock_now()) < end;) {
			uint32_t seen = eventcount_read(&queue->finished);

			if (queue->done >= last->number)
				break;
			eventcount_wait(&queue->finished, seen, end - now);
		}
		queue_collect(queue);
	}
}

struct cmdbuf *queues_user_of(const struct object *object)
{
	struct cmdbuf *found = NULL;

	EACH_QUEUE (queue)
		find(queue, object, &found);
	return found;
}

bool queues_are_idle(void)
{
	EACH_QUEUE (queue)
		if (queue->done != queue->submitted)
			return false;
	return true;
}

void queue_hand_over(struct queue *queue, struct submission *submission, struct queue **claimed)
{
	pthread_mutex_lock(&queue->lock);
	if (!list_is_empty(&queue->awaited)) {
		list_append(&queue->awaited, &submission->awaited);
	} else if (submission->is_empty) {
		publish(queue, submission->number);
	} else {
		list_append(&queue->awaited, &submission->awaited);
		queue->busy_since = clock_now();
		queue->claimed = claimed;
		if (claimed)
			*claimed = queue;
		else
			wake_thread(queue);
	}
	pthread_mutex_unlock(&queue->lock);
}

static void settle(const struct cmdbuf *cmdbuf, bool wait)
{
	queues_collect();
	if (wait && cmdbuf->submissions)
		queues_await(cmdbuf);
}

void queue_register(void)
{
	*class_of(VK_OBJECT_TYPE_QUEUE) = (struct object_class){ .word = "queue",
								 .directory = CONTEXT_QUEUES,
								 .size = sizeof(struct queue),
								 .end = queue_end };
	cmdbuf_settle = settle;
	SET_HANDLER(GetDeviceQueue2);
}
