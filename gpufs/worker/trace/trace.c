/*
 * The lines of a trace. They are Vulkan as the program sees it: how libvkfs cuts up and shares
 * memory stays out of them, so that a stored trace does not depend on that.
 */
#include "gpufs/worker/memory/memory.h"
#include "gpufs/worker/queue/queue.h"
#include "gpufs/worker/text/reference.h"
#include "gpufs/worker/trace/observe.h"
#include "gpufs/worker/trace/recording.h"
#include "wire/encoder.h"

static uint64_t waited[RING_QUEUES];

/* Whatever the program may have seen finish by now, a replay has to wait for. */
void trace_tell_waits(FILE *out)
{
	LIST_EACH (struct queue, queue, objects_in(CONTEXT_QUEUES), object.siblings) {
		uint64_t done = queue->done;

		if (out && done > waited[queue->number])
			fprintf(out, "wait queue/%u %lu\n", queue->number, done);
		waited[queue->number] = done;
	}
}

static void print_encoded(const void *bytes, size_t size)
{
	text_print_commands(&(struct wire_printer){ .out = observe_out(LINE_STREAM_TRACE),
						    .object = reference_print },
			    bytes, size);
}

static void print_allocation(struct memory *memory, struct wire_buffer *encoded)
{
	VkMemoryAllocateFlagsInfo flags = { VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO,
					    .flags = VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT };
	VkMemoryAllocateInfo info = { VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
				      .pNext = device_sharing.has_addresses ? &flags : NULL,
				      .allocationSize = memory->size,
				      .memoryTypeIndex = memory_block(memory)->type };

	wire_put_AllocateMemory(wire_buffer_begin(encoded), 0, (VkDevice)worker.device_object,
				&info, NULL, &(VkDeviceMemory){ (VkDeviceMemory)memory });
}

/* What a cache starts with is large, changes no result, and means nothing to another driver. */
static void print_cache(struct call *call, struct object *cache, struct wire_buffer *encoded)
{
	VkPipelineCacheCreateInfo info = *call->args.CreatePipelineCache.pCreateInfo;

	info.initialDataSize = 0;
	wire_put_CreatePipelineCache(wire_buffer_begin(encoded), 0, (VkDevice)worker.device_object,
				     &info, NULL, &(VkPipelineCache){ (VkPipelineCache)cache });
}

static void print_maker(struct call *call)
{
	struct object *made = (struct object *)call->decoder.made.items->object;
	struct wire_buffer encoded = { 0 };

	if (call->number == WIRE_CarveMemoryGPUFS || call->number == WIRE_ImportMemoryGPUFS)
		print_allocation((struct memory *)made, &encoded);
	else if (call->number == WIRE_CreatePipelineCache)
		print_cache(call, made, &encoded);
	if (encoded.bytes)
		print_encoded(encoded.bytes, wire_buffer_size(&encoded));
	else
		print_encoded(call->bytes, call->size);
	wire_buffer_finish(&encoded);
}

/* The answer is a comment, so the line is still a command. */
static void print_query(struct call *call)
{
	FILE *out = observe_out(LINE_STREAM_TRACE);
	struct wire_decoder decoder = { 0 };
	long start = ftell(out);

	wire_decoder_begin(&decoder, call->bytes, call->size);
	wire_print_command(&(struct wire_printer){ .out = out, .object = reference_print },
			   &decoder);
	long end = ftell(out);

	fputs(" # ", out);
	call_print_reply(out, call);
	if (ftell(out) - start > (long)TEXT_FOLD_BYTES)
		fseek(out, end, SEEK_SET);
	fputc('\n', out);
}

static bool is_internal(struct call *call)
{
	const struct memory *freed = call->number == WIRE_FreeMemory
					     ? call_object(call, &call->args.FreeMemory.memory)
					     : NULL;

	return (freed && freed->is_slab) || call->number == WIRE_AllocateSlabGPUFS ||
	       call->number == WIRE_ExportMemoryGPUFS || call->number == WIRE_WatchMemoryGPUFS ||
	       call->number == WIRE_ChangedMemoryGPUFS || call->number == WIRE_SyncMemoryGPUFS ||
	       call->number == WIRE_MappedMemoryGPUFS || call->number == WIRE_RecordGPUFS;
}

/* New objects have their paths, and queries their answers, only when the command has run. */
static bool is_printed_after(struct call *call)
{
	bool beside = call->command->traits & WIRE_BLOCKING && worker.ring;

	return !beside && (call->decoder.made.count || call_is_query(call));
}

/* From these on, the device may read what the program has written. */
static bool reads_memory(const struct call *call)
{
#ifdef VK_EXT_host_image_copy
	if (call->number == WIRE_WriteImageGPUFS || call->number == WIRE_CopyImageToImage ||
	    call->number == WIRE_TransitionImageLayout)
		return true;
#endif
	return call->number == WIRE_QueueSubmit || call->number == WIRE_QueueSubmit2 ||
	       call->number == WIRE_SetEvent || call->number == WIRE_SignalSemaphore;
}

void trace_before(struct call *call)
{
	if (call->number == WIRE_CreateDevice)
		recording_begin_device();
	if (!observe_out(LINE_STREAM_TRACE) || is_internal(call))
		return;
	if (reads_memory(call) && observers & OBSERVER_RECORDING)
		shadow_copy_mirror(MIRROR_TO_DEVICE);
	if (!(call->command->traits & WIRE_RECORDS))
		trace_tell_waits(observe_out(LINE_STREAM_TRACE));
	if (is_printed_after(call))
		return;
	print_encoded(call->bytes, call->size);
	/* These are where drivers crash, and then the last lines are those that matter. */
	if (reads_memory(call) || call->command->traits & WIRE_BLOCKING)
		observe_flush();
}

void trace_after(struct call *call)
{
	const struct wire_refs *made = &call->decoder.made;

	if (!observe_out(LINE_STREAM_TRACE))
		return;
	if (call->args.result < 0 && !call_is_query(call)) {
		fprintf(observe_out(LINE_STREAM_TRACE), "# %s failed: %s\n", call->command->name,
			call->fault.text);
	} else if (call->number == WIRE_AllocateSlabGPUFS || !is_printed_after(call)) {
		return;
	} else if (!made->count) {
		print_query(call);
	} else {
		if (call->number == WIRE_CarveMemoryGPUFS)
			recording_begin_piece((struct memory *)made->items->object);
		print_maker(call);
	}
}
