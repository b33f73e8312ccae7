/* Checks a submission, notes what it holds and signals, and gives it to the driver. */
#include "gpufs/worker/account.h"
#include "gpufs/worker/courier.h"
#include "gpufs/worker/handlers.h"
#include "gpufs/worker/image/layouts.h"
#include "gpufs/worker/label.h"
#include "gpufs/worker/memory.h"

HANDLER(CreateSemaphore)
{
	const VkSemaphoreTypeCreateInfo *type =
		CHAINED(call->args.CreateSemaphore.pCreateInfo->pNext, SEMAPHORE_TYPE_CREATE_INFO);
	struct semaphore *semaphore = call_create(call, 0);

	if (semaphore)
		semaphore->timeline = type && type->semaphoreType == VK_SEMAPHORE_TYPE_TIMELINE;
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
	exposure_add(&submission->exposure, cmdbuf);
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

static void add_signal(struct submission *submission, struct semaphore *semaphore, uint64_t value)
{
	if (!semaphore->timeline || !worker.vk->WaitSemaphores)
		return;
	if (submission->signal_count == submission->signal_capacity) {
		submission->signal_capacity = MAX(submission->signal_capacity * 2, 4);
		submission->signals =
			must_have(reallocarray(submission->signals, submission->signal_capacity,
					       sizeof(*submission->signals)));
	}
	submission->signals[submission->signal_count++] =
		(struct timeline_signal){ object_hold(&semaphore->object), value };
}

static void add_signals_1(struct call *call, struct submission *submission)
{
	ARGS(QueueSubmit);

	for (uint32_t i = 0; i < a->submitCount; i++) {
		const VkSubmitInfo *batch = &a->pSubmits[i];
		const VkTimelineSemaphoreSubmitInfo *values =
			CHAINED(batch->pNext, TIMELINE_SEMAPHORE_SUBMIT_INFO);
		uint32_t count = values && values->pSignalSemaphoreValues
					 ? values->signalSemaphoreValueCount
					 : 0;

		for (uint32_t j = 0; j < MIN(count, batch->signalSemaphoreCount); j++)
			add_signal(submission, call_object(call, &batch->pSignalSemaphores[j]),
				   values->pSignalSemaphoreValues[j]);
	}
}

static void add_signals_2(struct call *call, struct submission *submission)
{
	ARGS(QueueSubmit2);

	for (uint32_t i = 0; i < a->submitCount; i++) {
		const VkSemaphoreSubmitInfo *signals = a->pSubmits[i].pSignalSemaphoreInfos;

		for (uint32_t j = 0; j < a->pSubmits[i].signalSemaphoreInfoCount; j++)
			add_signal(submission, call_object(call, &signals[j].semaphore),
				   signals[j].value);
	}
}

/* Mesa's vkQueueSubmit returns only when the signal of each binary semaphore is on its way. */
static bool may_block(struct call *call)
{
	CALL_EACH(call, SEMAPHORE, place)
	if (!((struct semaphore *)place->object)->timeline)
		return true;
	return false;
}

/* The client's own fences are numbers of submissions, so the driver gets one of ours. */
static void submit(struct call *call, void (*add_signals)(struct call *, struct submission *))
{
	struct queue *queue = (struct queue *)call->decoder.seen.items[0].object;
	bool later = may_block(call) || courier_is_busy();
	struct submission *submission;

	queue_collect(queue);
	if (!may_submit(call) || !(submission = prepare(call, queue)))
		return;
	submission->is_empty = call->decoder.seen.count == 1;
	if (!submission->is_empty)
		memory_before_device(call);
	account_started(queue->number, queue->submitted + 1);
	if (!later && !submission_send(submission, call)) {
		account_started(queue->number, queue->submitted);
		return;
	}
	CALL_EACH(call, COMMAND_BUFFER, place)
	{
		add(submission, (struct cmdbuf *)place->object);
		if (((struct cmdbuf *)place->object)->transitions.first)
			layouts_apply((struct cmdbuf *)place->object, queue);
	}
	add_signals(call, submission);
	submission->number = ++queue->submitted;
	worker.figures.submits++;
	list_remove(&submission->in_flight);
	list_append(&queue->in_flight, &submission->in_flight);
	if (later)
		courier_send(queue, submission, call);
	else
		queue_hand_over(queue, submission, call->claimed);
}

bool submission_send(const struct submission *submission, struct call *call)
{
	if (call->number == WIRE_QueueSubmit)
		call->args.QueueSubmit.fence = submission->fence;
	else
		call->args.QueueSubmit2.fence = submission->fence;
	return submission->is_empty || call_driver(call);
}

HANDLER(QueueSubmit)
{
	submit(call, add_signals_1);
}

HANDLER(QueueSubmit2)
{
	submit(call, add_signals_2);
}
