/* The commands at which the program's view of memory and the device's must be made to agree. */
#include "gpufs/worker/memory/memory.h"

static struct block *share(struct call *call, struct memory *memory)
{
	call->args.result =
		memory_need_mapped_side(memory, &call->fault) ?: block_share(memory_block(memory));
	block_explain(memory_block(memory), call->args.result, &call->fault);
	return call->args.result == VK_SUCCESS ? memory_block(memory) : NULL;
}

static void handle_WatchMemoryGPUFS(struct call *call)
{
	struct wire_WatchMemoryGPUFS *args = &call->args.WatchMemoryGPUFS;
	struct memory *memory = call_object(call, &args->memory);
	struct block *block = args->watch ? share(call, memory) : NULL;

	if (block)
		shadow_range_start(&memory->range, block, memory->offset, memory->size);
	else
		shadow_range_stop(&memory->range, true);
}

static void handle_ChangedMemoryGPUFS(struct call *call)
{
	struct wire_ChangedMemoryGPUFS *args = &call->args.ChangedMemoryGPUFS;
	struct memory *memory = call_object(call, &args->memory);

	if (memory->object.base || args->offset > memory->size ||
	    args->size > memory->size - args->offset)
		call_misuse(call, EINVAL, "the bytes are not inside a slab or a whole allocation");
	else if (share(call, memory))
		shadow_copy_report(&memory->block, args->offset, args->size);
}

/* For memory that is shared and not coherent. Only the driver knows how its caches are flushed. */
static void handle_SyncMemoryGPUFS(struct call *call)
{
	struct wire_SyncMemoryGPUFS *args = &call->args.SyncMemoryGPUFS;
	struct memory *memory = call_object(call, &args->memory);
	const struct block *block = memory_block(memory);

	if (block && args->offset < memory->size)
		block_sync(block, memory->offset + args->offset,
			   MIN(args->size, memory->size - args->offset),
			   args->invalidate ? MIRROR_TO_CLIENT : MIRROR_TO_DEVICE);
}

void memory_before_device(const struct call *call)
{
	if (call->is_local)
		shadow_copy_mirror(MIRROR_TO_DEVICE);
	else
		shadow_copy_mirror_expected(MIRROR_TO_DEVICE);
}

static void handle_SetEvent(struct call *call)
{
	shadow_copy_mirror(MIRROR_TO_DEVICE);
	call_driver(call);
}

static void handle_SignalSemaphore(struct call *call)
{
	memory_before_device(call);
	call_driver(call);
}

static void handle_GetEventStatus(struct call *call)
{
	if (call_driver(call) && call->args.result == VK_EVENT_SET)
		shadow_copy_mirror_expected(MIRROR_TO_CLIENT);
}

/* A result shows the program that the work is done. */
static void handle_GetQueryPoolResults(struct call *call)
{
	shadow_copy_mirror_expected(MIRROR_TO_CLIENT);
}

void coherence_register(void)
{
	SET_HANDLER(WatchMemoryGPUFS);
	SET_HANDLER(ChangedMemoryGPUFS);
	SET_HANDLER(SyncMemoryGPUFS);
	SET_HANDLER(SetEvent);
	SET_HANDLER(SignalSemaphore);
	SET_HANDLER(GetEventStatus);
	SET_HANDLER(GetQueryPoolResults);
}
