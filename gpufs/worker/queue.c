/* Submits work, and finds out when it is done. */
#include "gpufs/worker/queue.h"

#include "gpufs/worker/handlers.h"
#include "gpufs/worker/label.h"
#include "gpufs/worker/sharing.h"
#include "wire/print.h"

#define AWAIT_NANOSECONDS 1000000000

struct submission {
	struct list in_flight, awaited;
	uint64_t number;
	VkFence fence;
	bool is_empty; /* the driver was not told, and the fence is not used */
	struct cmdbuf **cmdbufs; /* held, with the secondaries in them */
	size_t count, capacity;
};

static _Atomic bool notify;

#define EACH_QUEUE(name) LIST_EACH (struct queue, name, objects_in(CONTEXT_QUEUES), object.siblings)

void queues_notify(bool wanted)
{
	notify = wanted;
}

/* Ours first: a program that has seen its fence must not find the buffer pending. */
static void publish(struct queue *queue, uint64_t number)
{
	struct ring_header *ring = worker.ring;

	queue->done = number;
	if (ring) {
		ring->done[queue->number] = number;
		bell_ring(&ring->progress);
	}
	bell_ring(&queue->finished);
	if (notify)
		worker_wake();
}

static void finish(struct queue *queue, const struct submission *submission)
{
	uint64_t number = submission->number;
	VkResult result = submission->is_empty ? VK_SUCCESS : VK_TIMEOUT;

	while (result == VK_TIMEOUT)
		result = worker.vk->WaitForFences(worker.device, 1, &submission->fence, true,
						  UINT64_MAX);
	if (result != VK_SUCCESS)
		worker_lose("queue/%u: submission %lu ended with %s", queue->number, number,
			    wire_result_name(result));
	else if (!submission->is_empty)
		sharing_mirror(MIRROR_TO_CLIENT);
	pthread_mutex_lock(&queue->lock);
	list_remove(queue->awaited.next);
	publish(queue, number);
	pthread_mutex_unlock(&queue->lock);
}

static void *await_fences(void *argument)
{
	struct queue *queue = argument;

	for (;;) {
		uint32_t seen = bell_count(&queue->work);

		pthread_mutex_lock(&queue->lock);
		struct submission *next = LIST_FIRST(&queue->awaited, struct submission, awaited);

		pthread_mutex_unlock(&queue->lock);
		if (next)
			finish(queue, next);
		else if (queue->stopping)
			return NULL;
		else
			bell_sleep(&queue->work, seen, BELL_FOREVER);
	}
}

HANDLER(GetDeviceQueue2)
{
	uint32_t number = 0;
	char name[16];

	EACH_QUEUE(other)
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

static void collect(struct queue *queue)
{
	uint64_t done = queue->done;

	LIST_EACH (struct submission, submission, &queue->in_flight, in_flight) {
		if (submission->number > done)
			break;
		while (submission->count) {
			struct cmdbuf *cmdbuf = submission->cmdbufs[--submission->count];

			/* The clock moves, so that buffers which hold this one are looked at again.
			 */
			if (!--cmdbuf->submissions && cmdbuf->once) {
				cmdbuf->spent = true;
				object_clock++;
			}
			object_drop(&cmdbuf->object);
		}
		if (!submission->is_empty)
			worker.vk->ResetFences(worker.device, 1, &submission->fence);
		list_remove(&submission->in_flight);
		list_append(&queue->spare, &submission->in_flight);
	}
}

void queues_collect(void)
{
	EACH_QUEUE(queue)
	collect(queue);
}

void queue_end(struct object *object)
{
	struct queue *queue = (struct queue *)object;

	queue->stopping = true;
	bell_ring(&queue->work);
	if (queue->has_thread)
		pthread_join(queue->thread, NULL);
	collect(queue);
	LIST_EACH (struct submission, submission, &queue->spare, in_flight) {
		worker.vk->DestroyFence(worker.device, submission->fence, NULL);
		free(submission->cmdbufs);
		free(submission);
	}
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
	uint64_t end = bell_now() + AWAIT_NANOSECONDS;
	struct cmdbuf *found;

	EACH_QUEUE(queue)
	{
		const struct submission *last = find(queue, &cmdbuf->object, &found);

		for (uint64_t now; last && (now = bell_now()) < end;) {
			uint32_t seen = bell_count(&queue->finished);

			if (queue->done >= last->number)
				break;
			bell_sleep(&queue->finished, seen, end - now);
		}
		collect(queue);
	}
}

struct cmdbuf *queues_user_of(const struct object *object)
{
	struct cmdbuf *found = NULL;

	EACH_QUEUE(queue)
	find(queue, object, &found);
	return found;
}

bool queues_are_idle(void)
{
	EACH_QUEUE(queue)
	if (queue->done != queue->submitted)
		return false;
	return true;
}

static bool may_submit(struct call *call)
{
	static uint64_t calls = (uint64_t)1 << 63; /* apart from those that execute secondaries */

	calls++;
	CALL_EACH(call, COMMAND_BUFFER, place)
	{
		struct cmdbuf *cmdbuf = (struct cmdbuf *)place->object;
		const char *wrong = NULL;

		if (cmdbuf->secondary)
			wrong = "is secondary; execute it in a primary (VUID-VkSubmitInfo-pCommandBuffers-00075)";
		else if (!cmdbuf_expect(call, cmdbuf, STATE_EXECUTABLE,
					cmdbuf->submissions
						? "vkQueueSubmit-pCommandBuffers-00071"
						: "vkQueueSubmit-pCommandBuffers-00070"))
			return false;
		else if (call->strict && !cmdbuf->simultaneous && cmdbuf->named_in == calls)
			wrong = "is named twice; begin it with simultaneous (VUID-vkQueueSubmit-pCommandBuffers-00071)";
		cmdbuf->named_in = calls;
		if (wrong) {
			call_misuse(call, EINVAL, "%s %s", path_of(&cmdbuf->object).text, wrong);
			return false;
		}
	}
	return true;
}

static void add(struct submission *submission, struct cmdbuf *cmdbuf)
{
	if (submission->count == submission->capacity) {
		submission->capacity = MAX(submission->capacity * 2, 4);
		submission->cmdbufs = must_have(
			reallocarray(submission->cmdbufs, submission->capacity, sizeof(void *)));
	}
	submission->cmdbufs[submission->count++] = object_hold(&cmdbuf->object);
	cmdbuf->submissions++;
	if (!cmdbuf->has_secondaries)
		return;
	TAPE_EACH(struct held, held, &cmdbuf->held)
	if (held->object->wire.type == VK_OBJECT_TYPE_COMMAND_BUFFER &&
	    held->object->changed_at <= held->since)
		add(submission, (struct cmdbuf *)held->object);
}

/* It stays among the spare ones until the driver has taken it. */
static struct submission *prepare(struct call *call, struct queue *queue)
{
	VkFenceCreateInfo info = { VK_STRUCTURE_TYPE_FENCE_CREATE_INFO };
	struct submission *submission = LIST_FIRST(&queue->spare, struct submission, in_flight);
	VkFence fence;

	if (submission)
		return submission;
	call->args.result = worker.vk->CreateFence(worker.device, &info, NULL, &fence);
	if (call->args.result != VK_SUCCESS)
		return NULL;
	submission = NEW(struct submission, 1);
	submission->fence = fence;
	list_append(&queue->spare, &submission->in_flight);
	return submission;
}

static void hand_over(struct queue *queue, struct submission *submission)
{
	pthread_mutex_lock(&queue->lock);
	bool over = submission->is_empty && list_is_empty(&queue->awaited);

	if (over)
		publish(queue, submission->number);
	else
		list_append(&queue->awaited, &submission->awaited);
	pthread_mutex_unlock(&queue->lock);
	if (over)
		return;
	if (!queue->has_thread)
		worker_start_thread(&queue->thread, "gpufs-queue", await_fences, queue);
	queue->has_thread = true;
	bell_ring(&queue->work);
}

/* The client's own fences are numbers of submissions, so the driver gets one of ours. */
static void submit(struct call *call, VkFence *fence)
{
	struct queue *queue = (struct queue *)call->decoder.seen.items[0].object;
	struct submission *submission;

	collect(queue);
	if (!may_submit(call) || !(submission = prepare(call, queue)))
		return;
	submission->is_empty = call->decoder.seen.count == 1;
	*fence = submission->fence;
	if (!submission->is_empty) {
		sharing_mirror(MIRROR_TO_DEVICE);
		if (!call_driver(call))
			return;
	}
	CALL_EACH(call, COMMAND_BUFFER, place)
	add(submission, (struct cmdbuf *)place->object);
	submission->number = ++queue->submitted;
	worker.figures.submits++;
	list_remove(&submission->in_flight);
	list_append(&queue->in_flight, &submission->in_flight);
	hand_over(queue, submission);
}

HANDLER(QueueSubmit)
{
	submit(call, &call->args.QueueSubmit.fence);
}

HANDLER(QueueSubmit2)
{
	submit(call, &call->args.QueueSubmit2.fence);
}
