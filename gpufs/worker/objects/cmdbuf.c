/* Records a command buffer: passes each command on, logs it, and holds what it names. */
#include <ctype.h>

#include "gpufs/worker/objects/cmdpool.h"
#include "gpufs/worker/objects/label.h"
#include "gpufs/worker/objects/layouts.h"

_Static_assert(CHUNK_BYTES % sizeof(struct held) == 0, "no record lies across two chunks");
_Static_assert(sizeof(struct bindings) <= CHUNK_BYTES, "the bindings lie in one chunk");

static struct chunk_pool *chunks_of(const struct cmdbuf *cmdbuf)
{
	return &cmdbuf_pool(cmdbuf)->chunks;
}

void cmdbuf_forget(struct cmdbuf *cmdbuf, const char *reason)
{
	if (cmdbuf->phase == STATE_INITIAL)
		return;
	CHUNK_LIST_EACH (struct held, held, &cmdbuf->held)
		object_drop(held->object);
	chunk_list_clear(&cmdbuf->held, chunks_of(cmdbuf));
	chunk_list_clear(&cmdbuf->log, chunks_of(cmdbuf));
	chunk_list_clear(&cmdbuf->bindings, chunks_of(cmdbuf));
	if (cmdbuf->transitions.first)
		chunk_list_clear(&cmdbuf->transitions, chunks_of(cmdbuf));
	free(cmdbuf->reason);
	cmdbuf->reason = NULL;
	cmdbuf->commands = 0;
	cmdbuf->spent = cmdbuf->has_secondaries = cmdbuf->has_extension_commands = false;
	cmdbuf->phase = STATE_INITIAL;
	object_change(&cmdbuf->object, reason);
}

struct bindings *cmdbuf_bindings(struct cmdbuf *cmdbuf)
{
	static const struct bindings nothing;

	if (!cmdbuf->bindings.first)
		chunk_list_add_pieces(&cmdbuf->bindings, chunks_of(cmdbuf), &nothing,
				      sizeof(nothing));
	return (struct bindings *)cmdbuf->bindings.first->bytes;
}

static bool may_reset(struct call *call, struct cmdbuf *cmdbuf, const char *rule)
{
	if (!call->strict ||
	    cmdbuf_pool(cmdbuf)->flags & VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT)
		return true;
	call_misuse(call, EINVAL, "%s can be reset only with its pool (VUID-%s)",
		    path_of(&cmdbuf->object).text, rule);
	return false;
}

static bool make_handle(struct call *call, struct cmdbuf *cmdbuf)
{
	VkCommandBufferAllocateInfo info = { VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
					     .commandPool =
						     cmdbuf->object.parent->object.wire.handle,
					     .level = cmdbuf->secondary
							      ? VK_COMMAND_BUFFER_LEVEL_SECONDARY
							      : VK_COMMAND_BUFFER_LEVEL_PRIMARY,
					     .commandBufferCount = 1 };
	VkCommandBuffer handle;

	call->args.result = worker.vk->AllocateCommandBuffers(worker.device, &info, &handle);
	if (call->args.result == VK_SUCCESS)
		cmdbuf->object.wire.handle = handle;
	return cmdbuf->object.wire.handle;
}

static void handle_BeginCommandBuffer(struct call *call)
{
	static const char rule[] = "vkBeginCommandBuffer-commandBuffer-00049";
	static uint64_t serials;
	struct wire_BeginCommandBuffer *args = &call->args.BeginCommandBuffer;
	struct cmdbuf *cmdbuf = call_object(call, &args->commandBuffer);

	if (!cmdbuf_expect_idle(call, cmdbuf, rule))
		return;
	if (cmdbuf->phase == STATE_RECORDING && call->strict &&
	    cmdbuf_state(cmdbuf) == STATE_RECORDING) {
		call_misuse(call, EINVAL, "%s is recording; end or reset it first (VUID-%s)",
			    path_of(&cmdbuf->object).text, rule);
		return;
	}
	if (cmdbuf->phase != STATE_INITIAL &&
	    !may_reset(call, cmdbuf, "vkBeginCommandBuffer-commandBuffer-00050"))
		return;
	if (!cmdbuf->object.wire.handle && !make_handle(call, cmdbuf))
		return;
	args->commandBuffer = cmdbuf->object.wire.handle;
	/* To the driver, one that became invalid while recording is recording still. */
	if (cmdbuf->phase == STATE_RECORDING)
		worker.vk->ResetCommandBuffer(args->commandBuffer, 0);
	cmdbuf_forget(cmdbuf, "was begun again");
	if (!call_driver(call))
		return;
	cmdbuf->phase = STATE_RECORDING;
	cmdbuf->serial = serials += 2;
	cmdbuf->once = args->pBeginInfo->flags & VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT;
	cmdbuf->simultaneous =
		args->pBeginInfo->flags & VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT;
}

static void handle_EndCommandBuffer(struct call *call)
{
	struct cmdbuf *cmdbuf = call_object(call, &call->args.EndCommandBuffer.commandBuffer);

	if (!cmdbuf_expect(call, cmdbuf, STATE_RECORDING, "vkEndCommandBuffer-commandBuffer-00059"))
		return;
	if (!call_driver(call))
		cmdbuf_invalidate(cmdbuf, "the driver could not end it");
	cmdbuf->phase = STATE_EXECUTABLE;
	chunk_list_clear(&cmdbuf->bindings, chunks_of(cmdbuf));
}

static void handle_ResetCommandBuffer(struct call *call)
{
	struct wire_ResetCommandBuffer *args = &call->args.ResetCommandBuffer;
	struct cmdbuf *cmdbuf = call_object(call, &args->commandBuffer);

	if (cmdbuf_expect_idle(call, cmdbuf, "vkResetCommandBuffer-commandBuffer-00045") &&
	    may_reset(call, cmdbuf, "vkResetCommandBuffer-commandBuffer-00046") &&
	    (!args->commandBuffer || call_driver(call)))
		cmdbuf_forget(cmdbuf, "was reset");
}

static void hold(struct cmdbuf *cmdbuf, struct held held)
{
	object_hold(held.object);
	held.since = object_clock;
	chunk_list_add(&cmdbuf->held, chunks_of(cmdbuf), &held, sizeof(held));
}

static bool holds(const struct cmdbuf *cmdbuf, const struct object *object)
{
	return (object->mark | 1) == (cmdbuf->serial | 1);
}

static bool may_execute(struct call *call, struct cmdbuf *primary)
{
	static uint64_t calls;

	calls++;
	CALL_EACH (call, COMMAND_BUFFER, ref) {
		struct cmdbuf *secondary = (struct cmdbuf *)ref->object;
		const char *wrong = NULL;

		if (ref == call->decoder.seen.items)
			continue;
		if (!secondary->secondary)
			wrong = "is no secondary buffer (VUID-vkCmdExecuteCommands-pCommandBuffers-00088)";
		else if (!cmdbuf_expect(call, secondary, STATE_EXECUTABLE,
					"vkCmdExecuteCommands-pCommandBuffers-00089"))
			return false;
		else if (call->strict && !secondary->simultaneous &&
			 (holds(primary, &secondary->object) || secondary->named_in == calls))
			wrong = "would run twice; begin it with simultaneous (VUID-vkCmdExecuteCommands-pCommandBuffers-00092)";
		secondary->named_in = calls;
		if (wrong) {
			call_misuse(call, EINVAL, "%s %s", path_of(&secondary->object).text, wrong);
			return false;
		}
	}
	return true;
}

/* A secondary that is not simultaneous belongs to one primary, and makes that one so too. */
static void take_secondary(struct cmdbuf *primary, struct cmdbuf *secondary)
{
	primary->has_secondaries = true;
	if (secondary->simultaneous)
		return;
	primary->simultaneous = false;
	object_change(&secondary->object, "was recorded into another buffer");
}

static struct bound *bound_at(struct cmdbuf *cmdbuf, VkPipelineBindPoint point)
{
	return &cmdbuf_bindings(cmdbuf)->points[bind_slot(point)];
}

static void bind_sets(struct call *call, struct bound *bound, uint32_t first, uint32_t count,
		      const VkDescriptorSet *sets)
{
	for (uint32_t i = 0; i < count && (uint64_t)first + i < BOUND_SETS_MAX; i++) {
		uint32_t bit = 1u << (first + i);

		bound->sets[first + i] = call_object(call, &sets[i]);
		bound->set_mask =
			bound->sets[first + i] ? bound->set_mask | bit : bound->set_mask & ~bit;
		bound->unnoted_mask |= bit;
	}
}

static void note_use(struct cmdbuf *cmdbuf, enum bind_slot slot)
{
	struct bound *bound = &cmdbuf_bindings(cmdbuf)->points[slot];
	uint32_t mask = bound->pipeline ? bound->unnoted_mask & bound->set_mask : 0;

	for (; mask; mask &= mask - 1)
		hold(cmdbuf,
		     (struct held){ .object = (struct object *)bound->sets[__builtin_ctz(mask)],
				    .pipeline = bound->pipeline,
				    .number = __builtin_ctz(mask) });
	bound->unnoted_mask = 0;
}

#ifdef VK_EXT_shader_object
/* Of several graphics stages, only the last one's use of descriptors is followed. */
static void bind_shaders(struct call *call, struct cmdbuf *cmdbuf)
{
	struct wire_CmdBindShaders *args = &call->args.CmdBindShaders;

	for (uint32_t i = 0; i < args->stageCount; i++) {
		bool compute = args->pStages[i] == VK_SHADER_STAGE_COMPUTE_BIT;
		struct bound *bound = &cmdbuf_bindings(cmdbuf)->points[compute];

		bound->pipeline = args->pShaders ? call_object(call, &args->pShaders[i]) : NULL;
		bound->unnoted_mask = ~0u;
	}
}
#endif

static void track_bindings(struct call *call, struct cmdbuf *cmdbuf)
{
	union wire_args *args = &call->args;
	unsigned traits = call->command->traits;

	if (traits & (WIRE_DRAWS | WIRE_DISPATCHES | WIRE_TRACES)) {
		note_use(cmdbuf, traits & WIRE_DRAWS	    ? BIND_GRAPHICS
				 : traits & WIRE_DISPATCHES ? BIND_COMPUTE
							    : BIND_RAY_TRACING);
	} else if (call->number == WIRE_CmdBindPipeline) {
		struct bound *bound = bound_at(cmdbuf, args->CmdBindPipeline.pipelineBindPoint);

		bound->pipeline = call_object(call, &args->CmdBindPipeline.pipeline);
		bound->unnoted_mask = ~0u;
	} else if (call->number == WIRE_CmdBindDescriptorSets) {
		struct wire_CmdBindDescriptorSets *binds = &call->args.CmdBindDescriptorSets;

		bind_sets(call, bound_at(cmdbuf, binds->pipelineBindPoint), binds->firstSet,
			  binds->descriptorSetCount, binds->pDescriptorSets);
#ifdef VK_KHR_maintenance6
	} else if (call->number == WIRE_CmdBindDescriptorSets2) {
		const VkBindDescriptorSetsInfoKHR *info =
			args->CmdBindDescriptorSets2.pBindDescriptorSetsInfo;

		for (enum bind_slot slot = 0; slot < BIND_SLOTS; slot++)
			if (info->stageFlags & bind_slot_stages(slot))
				bind_sets(call, &cmdbuf_bindings(cmdbuf)->points[slot],
					  info->firstSet, info->descriptorSetCount,
					  info->pDescriptorSets);
#endif
#ifdef VK_EXT_shader_object
	} else if (call->number == WIRE_CmdBindShaders) {
		bind_shaders(call, cmdbuf);
#endif
	} else if (call->number == WIRE_CmdPushConstants && call->strict) {
		struct bindings *bindings = cmdbuf_bindings(cmdbuf);

		bindings->pushed_bytes =
			MAX(bindings->pushed_bytes,
			    args->CmdPushConstants.offset + args->CmdPushConstants.size);
	} else if (call->number == WIRE_CmdExecuteCommands) {
		chunk_list_clear(&cmdbuf->bindings, chunks_of(cmdbuf));
		layouts_note(call, cmdbuf);
	} else if (call->decoder.seen.count > 1) {
		layouts_note(call, cmdbuf);
	}
}

/* Whether the command being recorded leaves the object that it names at `index` as it is. */
static bool only_reads(const struct call *call, size_t index)
{
	switch (call->number) {
	case WIRE_CmdCopyBuffer:
	case WIRE_CmdCopyBuffer2:
	case WIRE_CmdCopyBufferToImage:
	case WIRE_CmdCopyBufferToImage2:
		return index == 1;
	case WIRE_CmdBindIndexBuffer:
	case WIRE_CmdBindVertexBuffers:
	case WIRE_CmdBindVertexBuffers2:
	case WIRE_CmdPipelineBarrier:
	case WIRE_CmdPipelineBarrier2:
		return call->decoder.seen.items[index].type == VK_OBJECT_TYPE_BUFFER;
	default:
		return false;
	}
}

void cmdbuf_record(struct call *call)
{
	const struct wire_refs *seen = &call->decoder.seen;
	struct cmdbuf *cmdbuf = (struct cmdbuf *)seen->items[0].object;

	if (UNLIKELY(cmdbuf->phase != STATE_RECORDING || call->strict) &&
	    !cmdbuf_expect_recording(call, cmdbuf, call->command->name))
		return;
	if (call->number == WIRE_CmdExecuteCommands && !may_execute(call, cmdbuf))
		return;
	if (!call_driver(call))
		return;
	for (size_t i = 1; i < seen->count; i++) {
		struct object *object = (struct object *)seen->items[i].object;

		/* A layout alone may be destroyed once the recording has ended. */
		if (object->mark == cmdbuf->serial + 1 ||
		    object->wire.type == VK_OBJECT_TYPE_PIPELINE_LAYOUT)
			continue;
		bool writes = !only_reads(call, i);

		if (!writes && holds(cmdbuf, object))
			continue;
		if (object->wire.type == VK_OBJECT_TYPE_COMMAND_BUFFER)
			take_secondary(cmdbuf, (struct cmdbuf *)object);
		object->mark = cmdbuf->serial + writes;
		hold(cmdbuf, (struct held){ .object = object, .writes = writes });
	}
	track_bindings(call, cmdbuf);
	chunk_list_add(&cmdbuf->log, chunks_of(cmdbuf), call->bytes, call->size);
	cmdbuf->commands++;
}

static void record_extension_command(struct call *call)
{
	((struct cmdbuf *)call->decoder.seen.items[0].object)->has_extension_commands = true;
	cmdbuf_record(call);
}

/* It ends with its author's tag, such as KHR or NV. */
static bool is_of_extension(const char *name)
{
	return isupper((uint8_t)name[strlen(name) - 1]);
}

void cmdbuf_register(void)
{
	for (uint32_t slot = 0; slot < WIRE_SLOTS; slot++)
		if (wire_commands[slot].traits & WIRE_RECORDS)
			call_set_handler(WIRE_NUMBER(slot),
					 is_of_extension(wire_commands[slot].name)
						 ? record_extension_command
						 : cmdbuf_record);
	SET_HANDLER(BeginCommandBuffer);
	SET_HANDLER(EndCommandBuffer);
	SET_HANDLER(ResetCommandBuffer);
}
