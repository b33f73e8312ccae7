/* Finds out whether submitted work waits for something that only the program can do. */
#include "gpufs/worker/queue/queue.h"

static call_handler *record_wait, *record_wait2;
/* Some recording has waited for an event with the host as its source stage. */
static bool waits_for_host_events;

static bool is_signalled_by_work(const struct sync_point *wait)
{
	LIST_EACH (struct queue, queue, objects_in(CONTEXT_QUEUES), object.siblings)
		LIST_EACH (struct batch, batch, &queue->in_flight, in_flight)
			for (size_t i = 0; i < batch->signals.count; i++)
				if (batch->signals.items[i].object == wait->object &&
				    batch->signals.items[i].value >= wait->value)
					return true;
	return false;
}

static bool needs_host(const struct sync_point *wait)
{
	VkSemaphore handle = wait->object->wire.handle;
	VkSemaphoreWaitInfo info = { VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO, .semaphoreCount = 1,
				     .pSemaphores = &handle, .pValues = &wait->value };

	return wait->object->wire.type == VK_OBJECT_TYPE_SEMAPHORE && !is_signalled_by_work(wait) &&
	       worker.vk->WaitSemaphores(worker.device, &info, 0) != VK_SUCCESS;
}

/* Which of its events a recording waits for is not kept. */
static bool names_unset_event(const struct cmdbuf *cmdbuf)
{
	CHUNK_LIST_EACH (const struct held, held, &cmdbuf->held)
		if (held->object->wire.type == VK_OBJECT_TYPE_EVENT && !held->object->dead &&
		    worker.vk->GetEventStatus(worker.device, held->object->wire.handle) !=
			    VK_EVENT_SET)
			return true;
	return false;
}

bool queues_wait_for_host(void)
{
	LIST_EACH (struct queue, queue, objects_in(CONTEXT_QUEUES), object.siblings) {
		LIST_EACH (struct batch, batch, &queue->in_flight, in_flight) {
			for (size_t i = 0; i < batch->waits.count; i++)
				if (needs_host(&batch->waits.items[i]))
					return true;
			for (size_t i = 0; waits_for_host_events && i < batch->count; i++)
				if (names_unset_event(batch->cmdbufs[i]))
					return true;
		}
	}
	return false;
}

static void handle_CmdWaitEvents(struct call *call)
{
	waits_for_host_events |= call->args.CmdWaitEvents.srcStageMask & VK_PIPELINE_STAGE_HOST_BIT;
	record_wait(call);
}

static VkPipelineStageFlags2 source_stages(const VkDependencyInfo *info)
{
	VkPipelineStageFlags2 stages = 0;

	for (uint32_t i = 0; i < info->memoryBarrierCount; i++)
		stages |= info->pMemoryBarriers[i].srcStageMask;
	for (uint32_t i = 0; i < info->bufferMemoryBarrierCount; i++)
		stages |= info->pBufferMemoryBarriers[i].srcStageMask;
	for (uint32_t i = 0; i < info->imageMemoryBarrierCount; i++)
		stages |= info->pImageMemoryBarriers[i].srcStageMask;
	return stages;
}

static void handle_CmdWaitEvents2(struct call *call)
{
	const struct wire_CmdWaitEvents2 *args = &call->args.CmdWaitEvents2;

	for (uint32_t i = 0; i < args->eventCount; i++)
		waits_for_host_events |=
			source_stages(&args->pDependencyInfos[i]) & VK_PIPELINE_STAGE_2_HOST_BIT;
	record_wait2(call);
}

void host_wait_register(void)
{
	record_wait = SET_HANDLER(CmdWaitEvents);
	record_wait2 = SET_HANDLER(CmdWaitEvents2);
}
