/* Checks a submission, notes what its batches hold, await and signal, and sends it to the driver.
 */
#include "gpufs/worker/memory/memory.h"
#include "gpufs/worker/memory/sparse.h"
#include "gpufs/worker/objects/account.h"
#include "gpufs/worker/objects/label.h"
#include "gpufs/worker/objects/layouts.h"
#include "gpufs/worker/queue/submit_thread.h"
#include "wire/text/print.h"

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

static void add_cmdbuf(struct batch *batch, struct cmdbuf *cmdbuf)
{
	if (batch->count == batch->capacity) {
		batch->capacity = MAX(batch->capacity * 2, 4);
		batch->cmdbufs =
			must_have(reallocarray(batch->cmdbufs, batch->capacity, sizeof(void *)));
	}
	batch->cmdbufs[batch->count++] = object_hold(&cmdbuf->object);
	cmdbuf->submissions++;
	write_set_add(&batch->write_set, cmdbuf);
	if (!cmdbuf->has_secondaries)
		return;
	CHUNK_LIST_EACH (struct held, held, &cmdbuf->held)
		if (held->object->wire.type == VK_OBJECT_TYPE_COMMAND_BUFFER &&
		    held->object->changed_at <= held->since)
			add_cmdbuf(batch, (struct cmdbuf *)held->object);
}

static void add_primary(struct queue *queue, struct batch *batch, struct cmdbuf *cmdbuf)
{
	if (!cmdbuf)
		return;
	add_cmdbuf(batch, cmdbuf);
	if (cmdbuf->transitions.first)
		layouts_apply(cmdbuf, &queue->object);
}

static void add_point(struct sync_points *points, struct object *object, uint64_t value)
{
	if (points->count == points->capacity) {
		points->capacity = MAX(points->capacity * 2, 4);
		points->items = must_have(
			reallocarray(points->items, points->capacity, sizeof(*points->items)));
	}
	points->items[points->count++] =
		(struct sync_point){ .object = object_hold(object), .value = value };
}

/* A binary semaphore that this same queue signals has been signalled when the batch comes first. */
static void add_wait(struct queue *queue, struct batch *batch, struct semaphore *semaphore,
		     uint64_t value)
{
	if (semaphore && semaphore->timeline && worker.vk->WaitSemaphores)
		add_point(&batch->waits, &semaphore->object, value);
	else if (semaphore && semaphore->signal_queue && semaphore->signal_queue != queue)
		add_point(&batch->waits, &semaphore->signal_queue->object, semaphore->signal_batch);
}

static void add_signal(struct queue *queue, struct batch *batch, struct semaphore *semaphore,
		       uint64_t value)
{
	if (semaphore && semaphore->timeline && worker.vk->WaitSemaphores) {
		add_point(&batch->signals, &semaphore->object, value);
	} else if (semaphore && !semaphore->timeline) {
		semaphore->signal_queue = queue;
		semaphore->signal_batch = batch->serial;
	}
}

static uint64_t value_at(const uint64_t *values, uint32_t count, uint32_t index)
{
	return values && index < count ? values[index] : 0;
}

static void fill_from_1(struct call *call, struct queue *queue, struct batch *batch,
			const VkSubmitInfo *info)
{
	static const VkTimelineSemaphoreSubmitInfo none;
	const VkTimelineSemaphoreSubmitInfo *values =
		CHAINED(info->pNext, TIMELINE_SEMAPHORE_SUBMIT_INFO) ?: &none;

	for (uint32_t i = 0; i < info->waitSemaphoreCount; i++)
		add_wait(
			queue, batch, call_object(call, &info->pWaitSemaphores[i]),
			value_at(values->pWaitSemaphoreValues, values->waitSemaphoreValueCount, i));
	for (uint32_t i = 0; i < info->commandBufferCount; i++)
		add_primary(queue, batch, call_object(call, &info->pCommandBuffers[i]));
	for (uint32_t i = 0; i < info->signalSemaphoreCount; i++)
		add_signal(queue, batch, call_object(call, &info->pSignalSemaphores[i]),
			   value_at(values->pSignalSemaphoreValues,
				    values->signalSemaphoreValueCount, i));
}

static void fill_from_2(struct call *call, struct queue *queue, struct batch *batch,
			const VkSubmitInfo2 *info)
{
	const VkSemaphoreSubmitInfo *waits = info->pWaitSemaphoreInfos;
	const VkSemaphoreSubmitInfo *signals = info->pSignalSemaphoreInfos;

	for (uint32_t i = 0; i < info->waitSemaphoreInfoCount; i++)
		add_wait(queue, batch, call_object(call, &waits[i].semaphore), waits[i].value);
	for (uint32_t i = 0; i < info->commandBufferInfoCount; i++)
		add_primary(queue, batch,
			    call_object(call, &info->pCommandBufferInfos[i].commandBuffer));
	for (uint32_t i = 0; i < info->signalSemaphoreInfoCount; i++)
		add_signal(queue, batch, call_object(call, &signals[i].semaphore),
			   signals[i].value);
}

/* To the queue, a batch of sparse binds is one with the same semaphores and no commands. */
static VkSubmitInfo semaphores_of(const VkBindSparseInfo *info)
{
	return (VkSubmitInfo){ .pNext = info->pNext,
			       .waitSemaphoreCount = info->waitSemaphoreCount,
			       .pWaitSemaphores = info->pWaitSemaphores,
			       .signalSemaphoreCount = info->signalSemaphoreCount,
			       .pSignalSemaphores = info->pSignalSemaphores };
}

static uint32_t count_batches(const struct call *call)
{
	if (call->number == WIRE_QueueBindSparse)
		return call->args.QueueBindSparse.bindInfoCount;
	return call->number == WIRE_QueueSubmit ? call->args.QueueSubmit.submitCount
						: call->args.QueueSubmit2.submitCount;
}

static bool first_batch_waits(const struct call *call)
{
	if (call->number == WIRE_QueueBindSparse)
		return call->args.QueueBindSparse.pBindInfo->waitSemaphoreCount;
	return call->number == WIRE_QueueSubmit
		       ? call->args.QueueSubmit.pSubmits->waitSemaphoreCount
		       : call->args.QueueSubmit2.pSubmits->waitSemaphoreInfoCount;
}

/* Chains `count` of the queue's spare batches, which stay there until the driver has taken them. */
static struct batch *prepare(struct call *call, struct queue *queue, uint32_t count)
{
	VkFenceCreateInfo info = { VK_STRUCTURE_TYPE_FENCE_CREATE_INFO };
	struct batch *first = NULL, **end = &first;
	VkFence fence;

	for (struct list *at = &queue->spare; count--; end = &(*end)->next) {
		if (at->next == &queue->spare) {
			call->args.result =
				worker.vk->CreateFence(worker.device, &info, NULL, &fence);
			if (call->args.result != VK_SUCCESS)
				return NULL;
			struct batch *made = NEW(struct batch, 1);

			made->fence = fence;
			list_append(&queue->spare, &made->in_flight);
		}
		at = at->next;
		*end = CONTAINER_OF(at, struct batch, in_flight);
	}
	*end = NULL;
	return first;
}

static void add_to_queue(struct call *call, struct queue *queue, struct batch *batch,
			 uint32_t index)
{
	batch->submission = queue->submitted;
	batch->serial = ++queue->batches;
	list_remove(&batch->in_flight);
	list_append(&queue->in_flight, &batch->in_flight);
	if (batch->is_empty)
		return;
	if (call->number == WIRE_QueueSubmit) {
		fill_from_1(call, queue, batch, &call->args.QueueSubmit.pSubmits[index]);
	} else if (call->number == WIRE_QueueSubmit2) {
		fill_from_2(call, queue, batch, &call->args.QueueSubmit2.pSubmits[index]);
	} else {
		VkSubmitInfo info = semaphores_of(&call->args.QueueBindSparse.pBindInfo[index]);

		fill_from_1(call, queue, batch, &info);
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

static bool batch_send(const struct batch *batch, struct call *call, uint32_t index)
{
	struct wire_QueueSubmit *one = &call->args.QueueSubmit;
	struct wire_QueueSubmit2 *two = &call->args.QueueSubmit2;
	struct wire_QueueBindSparse *sparse = &call->args.QueueBindSparse;

	if (batch->is_empty)
		return true;
	if (call->number == WIRE_QueueSubmit)
		call->args.result =
			worker.vk->QueueSubmit(one->queue, 1, &one->pSubmits[index], batch->fence);
	else if (call->number == WIRE_QueueBindSparse)
		call->args.result = worker.vk->QueueBindSparse(
			sparse->queue, 1, &sparse->pBindInfo[index], batch->fence);
	else if (worker.vk->QueueSubmit2)
		call->args.result =
			worker.vk->QueueSubmit2(two->queue, 1, &two->pSubmits[index], batch->fence);
	else
		return call_driver(call); /* which says what the device lacks */
	return call->args.result >= 0;
}

void batches_send_rest(struct queue *queue, struct batch *batch, struct call *call, uint32_t index)
{
	for (struct batch *next; batch; batch = next) {
		next = batch->next;
		if (!worker.lost && !batch_send(batch, call, index++))
			worker_lose("%s: the driver gave %s", call->command->name,
				    wire_result_name(call->args.result));
		/* After a loss its fence and its signals may never come. */
		batch->is_empty |= worker.lost;
		queue_hand_over(queue, batch, NULL);
	}
}

/* The client's own fences are numbers of submissions, so the driver gets one of ours. */
static void submit(struct call *call)
{
	struct queue *queue = (struct queue *)call->decoder.seen.items[0].object;
	bool later = may_block(call) || submit_thread_is_busy();
	bool is_empty = call->decoder.seen.count == 1;
	struct batch *first;

	queue_collect(queue);
	if (!may_submit(call) ||
	    !(first = prepare(call, queue, is_empty ? 1 : count_batches(call))))
		return;
	/* The watchdog starts here if it can, as a driver may do the work inside vkQueueSubmit. */
	bool runs_now = !is_empty && queue->batches_done == queue->batches &&
			!submit_thread_is_busy() && !first_batch_waits(call);

	if (!is_empty)
		memory_before_device(call);
	if (runs_now)
		account_started(queue->number);
	first->is_empty = is_empty;
	if (!later && !batch_send(first, call, 0)) {
		if (runs_now)
			account_finished(queue->number);
		return;
	}
	queue->submitted++;
	worker.counters.submits++;
	add_to_queue(call, queue, first, 0);
	uint32_t index = 1;

	for (struct batch *batch = first->next; batch; batch = batch->next) {
		batch->is_empty = false;
		add_to_queue(call, queue, batch, index++);
	}
	if (later) {
		submit_thread_add(queue, first, call);
		return;
	}
	queue_hand_over(queue, first, call->claimed);
	batches_send_rest(queue, first->next, call, 1);
}

static void handle_QueueBindSparse(struct call *call)
{
	if (!sparse_binds_accept(call))
		return;
	sparse_binds_translate(call);
	submit(call);
}

void submit_register(void)
{
	*class_of(VK_OBJECT_TYPE_SEMAPHORE) =
		(struct object_class){ .word = "semaphore",
				       .size = sizeof(struct semaphore),
				       .destroy = DESTROY(Semaphore),
				       .destroy_deferred = true };
	SET_HANDLER(CreateSemaphore);
	SET_HANDLER(QueueBindSparse);
	call_set_handler(WIRE_QueueSubmit, submit);
	call_set_handler(WIRE_QueueSubmit2, submit);
}
