/* Checks a submission, notes what it holds and signals, and gives it to the driver. */
#include "gpufs/worker/memory/memory.h"
#include "gpufs/worker/objects/account.h"
#include "gpufs/worker/objects/label.h"
#include "gpufs/worker/objects/layouts.h"
#include "gpufs/worker/queue/submit_thread.h"

static void handle_CreateSemaphore(struct call *call)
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
	CALL_EACH (call, COMMAND_BUFFER, ref) {
		struct cmdbuf *cmdbuf = (struct cmdbuf *)ref->object;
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
	write_set_add(&submission->write_set, cmdbuf);
	if (!cmdbuf->has_secondaries)
		return;
	CHUNK_LIST_EACH (struct held, held, &cmdbuf->held)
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
		(struct timeline_signal){ .semaphore = object_hold(&semaphore->object),
					  .value = value };
}

static void add_signals_1(struct call *call, struct submission *submission)
{
	struct wire_QueueSubmit *args = &call->args.QueueSubmit;

	for (uint32_t i = 0; i < args->submitCount; i++) {
		const VkSubmitInfo *batch = &args->pSubmits[i];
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
	struct wire_QueueSubmit2 *args = &call->args.QueueSubmit2;

	for (uint32_t i = 0; i < args->submitCount; i++) {
		const VkSemaphoreSubmitInfo *signals = args->pSubmits[i].pSignalSemaphoreInfos;

		for (uint32_t j = 0; j < args->pSubmits[i].signalSemaphoreInfoCount; j++)
			add_signal(submission, call_object(call, &signals[j].semaphore),
				   signals[j].value);
	}
}

/* Mesa's vkQueueSubmit returns only when the signal of each binary semaphore is on its way. */
static bool may_block(struct call *call)
{
	CALL_EACH (call, SEMAPHORE, ref)
		if (!((struct semaphore *)ref->object)->timeline)
			return true;
	return false;
}

/* The client's own fences are numbers of submissions, so the driver gets one of ours. */
static void submit(struct call *call, void (*add_signals)(struct call *, struct submission *))
{
	struct queue *queue = (struct queue *)call->decoder.seen.items[0].object;
	bool later = may_block(call) || submit_thread_is_busy();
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
	CALL_EACH (call, COMMAND_BUFFER, ref) {
		add(submission, (struct cmdbuf *)ref->object);
		if (((struct cmdbuf *)ref->object)->transitions.first)
			layouts_apply((struct cmdbuf *)ref->object, &queue->object);
	}
	add_signals(call, submission);
	submission->number = ++queue->submitted;
	worker.counters.submits++;
	list_remove(&submission->in_flight);
	list_append(&queue->in_flight, &submission->in_flight);
	if (later)
		submit_thread_add(queue, submission, call);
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

static void handle_QueueSubmit(struct call *call)
{
	submit(call, add_signals_1);
}

static void handle_QueueSubmit2(struct call *call)
{
	submit(call, add_signals_2);
}

void submit_register(void)
{
	*class_of(VK_OBJECT_TYPE_SEMAPHORE) =
		(struct object_class){ .word = "semaphore",
				       .size = sizeof(struct semaphore),
				       .destroy = DESTROY(Semaphore),
				       .destroy_deferred = true };
	SET_HANDLER(CreateSemaphore);
	SET_HANDLER(QueueSubmit);
	SET_HANDLER(QueueSubmit2);
}
