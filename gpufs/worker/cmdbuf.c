/* Records a command buffer: passes each command on, logs it, and holds what it names. */
#include "gpufs/worker/cmdpool.h"
#include "gpufs/worker/exposure.h"
#include "gpufs/worker/handlers.h"
#include "gpufs/worker/image/layouts.h"
#include "gpufs/worker/label.h"

_Static_assert(CHUNK_BYTES % sizeof(struct held) == 0, "no record lies across two chunks");
_Static_assert(sizeof(struct bindings) <= CHUNK_BYTES, "the bindings lie in one chunk");

static struct spool *spool_of(const struct cmdbuf *cmdbuf)
{
	return &cmdbuf_pool(cmdbuf)->spool;
}

void cmdbuf_forget(struct cmdbuf *cmdbuf, const char *fate)
{
	if (cmdbuf->phase == STATE_INITIAL)
		return;
	TAPE_EACH(struct held, held, &cmdbuf->held)
	object_drop(held->object);
	tape_clear(&cmdbuf->held, spool_of(cmdbuf));
	tape_clear(&cmdbuf->log, spool_of(cmdbuf));
	tape_clear(&cmdbuf->bindings, spool_of(cmdbuf));
	if (cmdbuf->transitions.first)
		tape_clear(&cmdbuf->transitions, spool_of(cmdbuf));
	free(cmdbuf->reason);
	cmdbuf->reason = NULL;
	cmdbuf->commands = 0;
	cmdbuf->spent = cmdbuf->has_secondaries = false;
	cmdbuf->phase = STATE_INITIAL;
	object_change(&cmdbuf->object, fate);
}

struct bindings *cmdbuf_bindings(struct cmdbuf *cmdbuf)
{
	static const struct bindings nothing;

	if (!cmdbuf->bindings.first)
		tape_add_pieces(&cmdbuf->bindings, spool_of(cmdbuf), &nothing, sizeof(nothing));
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

HANDLER(BeginCommandBuffer)
{
	static const char rule[] = "vkBeginCommandBuffer-commandBuffer-00049";
	static uint64_t serials;
	ARGS(BeginCommandBuffer);
	struct cmdbuf *cmdbuf = call_object(call, &a->commandBuffer);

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
	a->commandBuffer = cmdbuf->object.wire.handle;
	/* To the driver, one that became invalid while recording is recording still. */
	if (cmdbuf->phase == STATE_RECORDING)
		worker.vk->ResetCommandBuffer(a->commandBuffer, 0);
	cmdbuf_forget(cmdbuf, "was begun again");
	if (!call_driver(call))
		return;
	cmdbuf->phase = STATE_RECORDING;
	cmdbuf->serial = serials += 2;
	cmdbuf->once = a->pBeginInfo->flags & VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT;
	cmdbuf->simultaneous = a->pBeginInfo->flags & VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT;
}

HANDLER(EndCommandBuffer)
{
	struct cmdbuf *cmdbuf = call_object(call, &call->args.EndCommandBuffer.commandBuffer);

	if (!cmdbuf_expect(call, cmdbuf, STATE_RECORDING, "vkEndCommandBuffer-commandBuffer-00059"))
		return;
	if (!call_driver(call))
		cmdbuf_invalidate(cmdbuf, "the driver could not end it");
	cmdbuf->phase = STATE_EXECUTABLE;
	tape_clear(&cmdbuf->bindings, spool_of(cmdbuf));
}

HANDLER(ResetCommandBuffer)
{
	ARGS(ResetCommandBuffer);
	struct cmdbuf *cmdbuf = call_object(call, &a->commandBuffer);

	if (cmdbuf_expect_idle(call, cmdbuf, "vkResetCommandBuffer-commandBuffer-00045") &&
	    may_reset(call, cmdbuf, "vkResetCommandBuffer-commandBuffer-00046") &&
	    (!a->commandBuffer || call_driver(call)))
		cmdbuf_forget(cmdbuf, "was reset");
}

static void hold(struct cmdbuf *cmdbuf, struct held held)
{
	object_hold(held.object);
	held.since = object_clock;
	tape_add(&cmdbuf->held, spool_of(cmdbuf), &held, sizeof(held));
}

static bool holds(const struct cmdbuf *cmdbuf, const struct object *object)
{
	return (object->mark | 1) == (cmdbuf->serial | 1);
}

static bool may_execute(struct call *call, struct cmdbuf *primary)
{
	static uint64_t calls;

	calls++;
	CALL_EACH(call, COMMAND_BUFFER, place)
	{
		struct cmdbuf *secondary = (struct cmdbuf *)place->object;
		const char *wrong = NULL;

		if (place == call->decoder.seen.items)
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
	return &cmdbuf_bindings(cmdbuf)->points[point == VK_PIPELINE_BIND_POINT_COMPUTE];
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

static void note_use(struct cmdbuf *cmdbuf, VkPipelineBindPoint point)
{
	struct bound *bound = bound_at(cmdbuf, point);
	uint32_t mask = bound->pipeline ? bound->unnoted_mask & bound->set_mask : 0;

	for (; mask; mask &= mask - 1)
		hold(cmdbuf, (struct held){ (struct object *)bound->sets[__builtin_ctz(mask)],
					    bound->pipeline, .number = __builtin_ctz(mask) });
	bound->unnoted_mask = 0;
}

#ifdef VK_EXT_shader_object
/* Of several graphics stages, only the last one's use of descriptors is followed. */
static void bind_shaders(struct call *call, struct cmdbuf *cmdbuf)
{
	ARGS(CmdBindShaders);

	for (uint32_t i = 0; i < a->stageCount; i++) {
		bool compute = a->pStages[i] == VK_SHADER_STAGE_COMPUTE_BIT;
		struct bound *bound = &cmdbuf_bindings(cmdbuf)->points[compute];

		bound->pipeline = a->pShaders ? call_object(call, &a->pShaders[i]) : NULL;
		bound->unnoted_mask = ~0u;
	}
}
#endif

static void track_bindings(struct call *call, struct cmdbuf *cmdbuf)
{
	union wire_args *args = &call->args;

	if (call->command->traits & (WIRE_DRAWS | WIRE_DISPATCHES)) {
		note_use(cmdbuf, call->command->traits & WIRE_DRAWS
					 ? VK_PIPELINE_BIND_POINT_GRAPHICS
					 : VK_PIPELINE_BIND_POINT_COMPUTE);
	} else if (call->number == WIRE_CmdBindPipeline) {
		struct bound *bound = bound_at(cmdbuf, args->CmdBindPipeline.pipelineBindPoint);

		bound->pipeline = call_object(call, &args->CmdBindPipeline.pipeline);
		bound->unnoted_mask = ~0u;
	} else if (call->number == WIRE_CmdBindDescriptorSets) {
		ARGS(CmdBindDescriptorSets);

		bind_sets(call, bound_at(cmdbuf, a->pipelineBindPoint), a->firstSet,
			  a->descriptorSetCount, a->pDescriptorSets);
#ifdef VK_KHR_maintenance6
	} else if (call->number == WIRE_CmdBindDescriptorSets2) {
		const VkBindDescriptorSetsInfoKHR *info =
			args->CmdBindDescriptorSets2.pBindDescriptorSetsInfo;

		for (int compute = 0; compute < 2; compute++)
			if (info->stageFlags &
			    (compute ? VK_SHADER_STAGE_COMPUTE_BIT : ~VK_SHADER_STAGE_COMPUTE_BIT))
				bind_sets(call, &cmdbuf_bindings(cmdbuf)->points[compute],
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
		tape_clear(&cmdbuf->bindings, spool_of(cmdbuf));
		layouts_note(call, cmdbuf);
	} else if (call->decoder.seen.count > 1) {
		layouts_note(call, cmdbuf);
	}
}

void cmdbuf_record(struct call *call)
{
	const struct wire_places *seen = &call->decoder.seen;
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
		bool writes = !exposure_only_reads(call, i);

		if (!writes && holds(cmdbuf, object))
			continue;
		if (object->wire.type == VK_OBJECT_TYPE_COMMAND_BUFFER)
			take_secondary(cmdbuf, (struct cmdbuf *)object);
		object->mark = cmdbuf->serial + writes;
		hold(cmdbuf, (struct held){ object, .writes = writes });
	}
	track_bindings(call, cmdbuf);
	tape_add(&cmdbuf->log, spool_of(cmdbuf), call->bytes, call->size);
	cmdbuf->commands++;
}
