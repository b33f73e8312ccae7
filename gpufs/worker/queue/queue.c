/* Finds out when submitted work is done. */
#include "gpufs/worker/queue/queue.h"

#include "gpufs/worker/memory/shadow_copy.h"
#include "gpufs/worker/objects/account.h"
#include "gpufs/worker/objects/label.h"
#include "gpufs/worker/queue/submit_thread.h"
#include "wire/text/print.h"

#define AWAIT_NANOSECONDS 1000000000

static _Atomic bool notify;
static call_handler *create_device;

#define EACH_QUEUE(name) LIST_EACH (struct queue, name, objects_in(CONTEXT_QUEUES), object.siblings)

void queues_notify(bool wanted)
{
	notify = wanted;
}

/* Our own count first: a program that has seen its fence must not find the buffer pending. */
static void publish(struct queue *queue, const struct batch *batch)
{
	struct ring_header *ring = worker.ring;
	/* Once the count has moved, the batch may be used again. */
	uint64_t submission = batch->next ? 0 : batch->submission;

	account_finished(queue->number);
	queue->batches_done = batch->serial;
	if (submission)
		queue->done = submission;
	if (submission && ring) {
		ring->done[queue->number] = submission;
		eventcount_signal(&ring->progress);
	}
	eventcount_signal(&queue->finished);
	if (notify)
		worker_wake();
}

static void await_batch(struct queue *queue, uint64_t serial, uint64_t deadline)
{
	for (;;) {
		uint32_t seen = eventcount_read(&queue->finished);
		uint64_t now = clock_now();

		if (queue->batches_done >= serial || now >= deadline)
			return;
		eventcount_wait(&queue->finished, seen, deadline - now);
	}
}

static VkResult await_point(const struct sync_point *point)
{
	VkSemaphore handle = point->object->wire.handle;
	VkSemaphoreWaitInfo info = { VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO, .semaphoreCount = 1,
				     .pSemaphores = &handle, .pValues = &point->value };
	VkResult result = VK_TIMEOUT;

	if (point->object->wire.type == VK_OBJECT_TYPE_QUEUE) {
		await_batch((struct queue *)point->object, point->value, WAIT_FOREVER);
		return VK_SUCCESS;
	}
	while (result == VK_TIMEOUT)
		result = worker.vk->WaitSemaphores(worker.device, &info, UINT64_MAX);
	return result;
}

static VkResult await_points(const struct sync_points *points)
{
	VkResult result = VK_SUCCESS;

	for (size_t i = 0; i < points->count && result == VK_SUCCESS && !worker.lost; i++)
		result = await_point(&points->items[i]);
	return result;
}

static struct batch *first_awaited(struct queue *queue)
{
	return LIST_FIRST(&queue->awaited, struct batch, awaited);
}

static VkResult await_fence(VkFence fence)
{
	VkResult result = VK_TIMEOUT;

	while (result == VK_TIMEOUT)
		result = worker.vk->WaitForFences(worker.device, 1, &fence, true, UINT64_MAX);
	return result;
}

void queue_await_first(struct queue *queue)
{
	pthread_mutex_lock(&queue->lock);
	const struct batch *batch = first_awaited(queue);

	pthread_mutex_unlock(&queue->lock);
	if (batch->is_empty)
		return;
	/* The watchdog counts only from when the batch can run. */
	VkResult result = await_points(&batch->waits);

	account_started(queue->number);
	/* lavapipe signals the fence first, and the program may act on a value once it is told. */
	result = result ?: await_fence(batch->fence) ?: await_points(&batch->signals);
	if (result == VK_SUCCESS)
		shadow_copy_mirror_expected(MIRROR_TO_CLIENT);
	else
		worker_lose("queue/%u: submission %lu ended with %s", queue->number,
			    batch->submission, wire_result_name(result));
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
	struct batch *batch = LIST_TAKE(&queue->awaited, struct batch, awaited);

	if (list_is_empty(&queue->awaited))
		queue->busy += clock_now() - queue->busy_since;
	else if (queue->claimed)
		wake_thread(queue);
	queue->claimed = false;
	publish(queue, batch);
	pthread_mutex_unlock(&queue->lock);
}

/* A submission has no reply, so the threads that it needs are started with the device. */
static void handle_CreateDevice(struct call *call)
{
	const VkDeviceCreateInfo *info = call->args.CreateDevice.pCreateInfo;
	uint64_t queues = 0;

	for (uint32_t i = 0; i < info->queueCreateInfoCount; i++)
		queues += info->pQueueCreateInfos[i].queueCount;
	unsigned threads = MIN(queues, RING_QUEUES) + 1;

	if (!worker_reserve_threads(threads, &call->fault)) {
		call->args.result = VK_ERROR_OUT_OF_HOST_MEMORY;
		return;
	}
	create_device(call);
	/* A driver that cannot start its own thread does not say so. Trying one more tells. */
	if (!call->fault.code && (call->args.result == VK_ERROR_UNKNOWN ||
				  call->args.result == VK_ERROR_INITIALIZATION_FAILED))
		worker_reserve_threads(threads + 1, &call->fault);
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

static void release_cmdbuf(struct cmdbuf *cmdbuf)
{
	/* The clock moves, so that primaries which hold it are checked again. */
	if (!--cmdbuf->submissions && cmdbuf->once) {
		cmdbuf->spent = true;
		object_clock++;
	}
	object_drop(&cmdbuf->object);
}

static void clear_points(struct sync_points *points)
{
	while (points->count)
		object_drop(points->items[--points->count].object);
}

void queue_collect(struct queue *queue)
{
	uint64_t done = queue->batches_done;

	LIST_EACH (struct batch, batch, &queue->in_flight, in_flight) {
		if (batch->serial > done)
			break;
		while (batch->count)
			release_cmdbuf(batch->cmdbufs[--batch->count]);
		write_set_clear(&batch->write_set);
		clear_points(&batch->waits);
		clear_points(&batch->signals);
		if (!batch->is_empty)
			worker.vk->ResetFences(worker.device, 1, &batch->fence);
		list_remove(&batch->in_flight);
		list_append(&queue->spare, &batch->in_flight);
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
	LIST_EACH (struct batch, batch, &queue->spare, in_flight) {
		worker.vk->DestroyFence(worker.device, batch->fence, NULL);
		free(batch->cmdbufs);
		free(batch->waits.items);
		free(batch->signals.items);
		free(batch->write_set.items);
		free(batch);
	}
	worker.counters.busy += queue->busy;
	pthread_mutex_destroy(&queue->lock);
}

/* The last batch on this queue with a buffer that is the object, or uses it. */
static struct batch *find(struct queue *queue, const struct object *object, struct cmdbuf **found)
{
	struct batch *last = NULL;

	LIST_EACH (struct batch, batch, &queue->in_flight, in_flight) {
		for (size_t i = 0; i < batch->count; i++) {
			struct cmdbuf *cmdbuf = batch->cmdbufs[i];

			if (&cmdbuf->object == object || cmdbuf_uses(cmdbuf, object)) {
				*found = cmdbuf;
				last = batch;
			}
		}
	}
	return last;
}

void queues_await(const struct cmdbuf *cmdbuf)
{
	uint64_t deadline = clock_now() + AWAIT_NANOSECONDS;
	struct cmdbuf *found;

	EACH_QUEUE (queue) {
		const struct batch *last = find(queue, &cmdbuf->object, &found);

		if (last)
			await_batch(queue, last->serial, deadline);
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

void queue_hand_over(struct queue *queue, struct batch *batch, struct queue **claimed)
{
	pthread_mutex_lock(&queue->lock);
	if (!list_is_empty(&queue->awaited)) {
		list_append(&queue->awaited, &batch->awaited);
	} else if (batch->is_empty) {
		publish(queue, batch);
	} else {
		list_append(&queue->awaited, &batch->awaited);
		queue->busy_since = clock_now();
		queue->claimed = claimed;
		if (claimed)
			*claimed = queue;
		else
			wake_thread(queue);
	}
	pthread_mutex_unlock(&queue->lock);
}

static void take_out(struct batch *batch, const struct cmdbuf *cmdbuf)
{
	for (size_t i = batch->count; i--;) {
		if (batch->cmdbufs[i] == cmdbuf) {
			release_cmdbuf(batch->cmdbufs[i]);
			batch->cmdbufs[i] = batch->cmdbufs[--batch->count];
		}
	}
}

/*
 * A program can learn that a buffer is done before its batch's fence says so: from an event, a
 * query or memory. So its word is taken, as a driver would take it, unless it asked for checks. A
 * trace waits for the fence if it can, since a replay has only fences to go by.
 */
static void settle(const struct cmdbuf *cmdbuf, bool from_program)
{
	queues_collect();
	if (!from_program || !cmdbuf->submissions)
		return;
	if (worker.strict || call_observer)
		queues_await(cmdbuf);
	if (worker.strict)
		return;
	EACH_QUEUE (queue)
		LIST_EACH (struct batch, batch, &queue->in_flight, in_flight)
			take_out(batch, cmdbuf);
}

void queue_register(void)
{
	*class_of(VK_OBJECT_TYPE_QUEUE) = (struct object_class){ .word = "queue",
								 .directory = CONTEXT_QUEUES,
								 .size = sizeof(struct queue),
								 .end = queue_end };
	cmdbuf_settle = settle;
	create_device = SET_HANDLER(CreateDevice);
	SET_HANDLER(GetDeviceQueue2);
	host_wait_register();
}
