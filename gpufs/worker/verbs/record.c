/* The messages of command buffers. Each checks all that it can before it records anything. */
#include "gpufs/worker/shell/buffer.h"
#include "gpufs/worker/shell/layout.h"
#include "gpufs/worker/shell/source.h"
#include "gpufs/worker/verbs/draw.h"
#include "gpufs/worker/verbs/verbs.h"

#define PUSH_WORDS_MAX 1024

bool record_expect(struct cmdbuf *cmdbuf, const char *command, struct fault *fault)
{
	struct call probe = { .is_local = true, .strict = true };

	if (!shell_may_change(fault))
		return false;
	if (cmdbuf_expect_recording(&probe, cmdbuf, command))
		return true;
	*fault = probe.fault;
	return false;
}

bool record_barrier(struct cmdbuf *cmdbuf, struct fault *fault)
{
	const VkPipelineStageFlags stages = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
	VkMemoryBarrier barrier = { VK_STRUCTURE_TYPE_MEMORY_BARRIER,
				    .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
				    .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT |
						     VK_ACCESS_MEMORY_WRITE_BIT };

	return SHELL(fault, CmdPipelineBarrier, HANDLE(cmdbuf), stages,
		     stages | VK_PIPELINE_STAGE_HOST_BIT, 0, 1, &barrier, 0, NULL, 0, NULL);
}

bool record_begin(struct cmdbuf *cmdbuf, VkCommandBufferUsageFlags usage, struct fault *fault)
{
	VkCommandBufferInheritanceInfo nothing = {
		VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_INFO
	};
	VkCommandBufferBeginInfo info = { VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO,
					  .flags = usage,
					  .pInheritanceInfo = cmdbuf->secondary ? &nothing : NULL };

	return SHELL(fault, BeginCommandBuffer, HANDLE(cmdbuf), &info);
}

static bool cmdbuf_ctl_begin(struct message *message)
{
	struct cmdbuf *cmdbuf = message->target;
	bool once = message_flag(message, "once");
	bool simultaneous = message_flag(message, "simultaneous");

	if (once && simultaneous && !cmdbuf->secondary)
		return refuse(
			message->fault, EINVAL,
			"a primary buffer cannot be both once and simultaneous (VUID-vkBeginCommandBuffer-commandBuffer-02840)");
	return message_takes(message, 0, 0) &&
	       record_begin(
		       cmdbuf,
		       (once ? VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT : 0) |
			       (simultaneous ? VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT : 0),
		       message->fault);
}

static bool cmdbuf_ctl_end(struct message *message)
{
	return message_takes(message, 0, 0) &&
	       record_expect_no_pass(message->target, message->fault) &&
	       SHELL(message->fault, EndCommandBuffer, message->target);
}

static bool cmdbuf_ctl_reset(struct message *message)
{
	return message_takes(message, 0, 0) &&
	       SHELL(message->fault, ResetCommandBuffer, message->target, 0);
}

bool record_pipeline(struct cmdbuf *cmdbuf, struct source *source, struct fault *fault)
{
	return SHELL(fault, CmdBindPipeline, HANDLE(cmdbuf), VK_PIPELINE_BIND_POINT_COMPUTE,
		     HANDLE(source->program.pipeline));
}

static bool cmdbuf_ctl_pipeline(struct message *message)
{
	struct source *source;

	return message_takes(message, 1, 1) && shell_start(message->fault) &&
	       (source = source_find_stage(message->words[0], VK_SHADER_STAGE_COMPUTE_BIT,
					   message->fault)) &&
	       record_pipeline(message->target, source, message->fault);
}

bool record_bind(struct cmdbuf *cmdbuf, struct descset **sets, uint32_t count, struct fault *fault)
{
	struct set_layout *layouts[BOUND_SETS_MAX];
	struct object *layout;

	if (!record_expect(cmdbuf, "vkCmdBindDescriptorSets", fault))
		return false;
	if (count > layout_sets_max())
		return refuse(fault, ERANGE, "this device binds at most %u sets",
			      layout_sets_max());
	for (uint32_t i = 0; i < count; i++) {
		layouts[i] = sets[i]->layout;
		if (!shell_descset_refresh(sets[i], fault))
			return false;
	}
	if (!(layout = layout_for_sets(layouts, count, fault)) ||
	    !SHELL(fault, CmdBindDescriptorSets, HANDLE(cmdbuf), VK_PIPELINE_BIND_POINT_COMPUTE,
		   HANDLE(layout), 0, count, (VkDescriptorSet *)sets, 0, NULL))
		return false;
	/* Later sets were bound with another layout, and may be disturbed. */
	cmdbuf_bindings(cmdbuf)->points[1].set_mask &= (1ull << count) - 1;
	return true;
}

static bool cmdbuf_ctl_bind(struct message *message)
{
	struct descset **sets = shell_find_all(message, CONTEXT_DESCPOOLS, NULL);
	bool done = sets && record_bind(message->target, sets, message->count, message->fault);

	free(sets);
	return done;
}

bool record_push(struct cmdbuf *cmdbuf, char **words, unsigned count, struct fault *fault)
{
	uint32_t values[PUSH_WORDS_MAX];
	uint32_t most = MIN(worker.properties.limits.maxPushConstantsSize / 4, PUSH_WORDS_MAX);
	struct object *layout;

	if (count > most)
		return refuse(fault, ERANGE, "this device takes at most %u words", most);
	for (unsigned i = 0; i < count; i++)
		if (!parse_word(words[i], &values[i], fault))
			return false;
	return (layout = layout_for_sets(NULL, 0, fault)) &&
	       SHELL(fault, CmdPushConstants, HANDLE(cmdbuf), HANDLE(layout), SHELL_STAGES, 0,
		     count * 4, values);
}

static bool cmdbuf_ctl_push(struct message *message)
{
	return message_takes(message, 1, ANY_NUMBER) && shell_start(message->fault) &&
	       record_push(message->target, message->words, message->count, message->fault);
}

bool record_prepare_dispatch(struct cmdbuf *cmdbuf, char **words, unsigned count,
			     uint32_t groups[3], struct fault *fault)
{
	groups[1] = groups[2] = 1;
	for (unsigned i = 0; i < count; i++) {
		uint32_t most = worker.properties.limits.maxComputeWorkGroupCount[i];

		if (!parse_count(words[i], "a group count", &groups[i], fault))
			return false;
		if (groups[i] > most)
			return refuse(
				fault, EINVAL,
				"%u groups in %c is past this device's limit of %u (VUID-vkCmdDispatch-groupCount%c-0038%u)",
				groups[i], 'X' + i, most, 'X' + i, 6 + i);
	}
	return record_expect(cmdbuf, "vkCmdDispatch", fault) &&
	       record_expect_no_pass(cmdbuf, fault) && record_check_dispatch(cmdbuf, fault);
}

static bool cmdbuf_ctl_dispatch(struct message *message)
{
	struct cmdbuf *cmdbuf = message->target;
	struct fault *fault = message->fault;
	uint32_t groups[3] = { 0 };

	return message_takes(message, 1, 3) &&
	       record_prepare_dispatch(cmdbuf, message->words, message->count, groups, fault) &&
	       SHELL(fault, CmdDispatch, HANDLE(cmdbuf), groups[0], groups[1], groups[2]) &&
	       record_barrier(cmdbuf, fault);
}

static bool cmdbuf_ctl_fill(struct message *message)
{
	struct fault *fault = message->fault;
	struct buffer *buffer;
	uint32_t word;

	if (!message_takes(message, 2, 2) || !record_expect_no_pass(message->target, fault) ||
	    !(buffer = shell_ready_buffer(message->words[0], fault)) ||
	    !parse_word(message->words[1], &word, fault))
		return false;
	if (buffer->size % 4)
		return refuse(
			fault, EINVAL,
			"%s has %lu bytes, which is no whole number of words (VUID-vkCmdFillBuffer-size-00028)",
			path_of(&buffer->object).text, buffer->size);
	return SHELL(fault, CmdFillBuffer, message->target, HANDLE(buffer), 0, buffer->size,
		     word) &&
	       record_barrier(message->target, fault);
}

static bool cmdbuf_ctl_copy(struct message *message)
{
	struct fault *fault = message->fault;
	struct buffer *from, *to;

	if (!message_takes(message, 2, 2) || !record_expect_no_pass(message->target, fault) ||
	    !(from = shell_ready_buffer(message->words[0], fault)) ||
	    !(to = shell_ready_buffer(message->words[1], fault)))
		return false;
	if (from == to)
		return refuse(
			fault, EINVAL,
			"%s cannot be copied onto itself (VUID-vkCmdCopyBuffer-pRegions-00117)",
			path_of(&to->object).text);
	if (from->size > to->size)
		return refuse(
			fault, EINVAL,
			"%s has %lu bytes, and %s only %lu; truncate it first (VUID-vkCmdCopyBuffer-size-00116)",
			path_of(&from->object).text, from->size, path_of(&to->object).text,
			to->size);
	return SHELL(fault, CmdCopyBuffer, message->target, HANDLE(from), HANDLE(to), 1,
		     &(VkBufferCopy){ .size = from->size }) &&
	       record_barrier(message->target, fault);
}

static bool cmdbuf_ctl_execute(struct message *message)
{
	struct cmdbuf *primary = message->target;

	if (primary->secondary)
		return refuse(
			message->fault, EINVAL,
			"%s is secondary, and only a primary can execute (VUID-vkCmdExecuteCommands-bufferlevel)",
			path_of(&primary->object).text);
	VkCommandBuffer *cmdbufs = shell_find_all(message, CONTEXT_CMDPOOLS, NULL);
	bool done = cmdbufs && SHELL(message->fault, CmdExecuteCommands, HANDLE(primary),
				     message->count, cmdbufs);

	free(cmdbufs);
	return done;
}

const struct verb cmdbuf_verbs[] = {
	{ "begin", "[once] [simultaneous]", cmdbuf_ctl_begin },
	{ "end", "", cmdbuf_ctl_end },
	{ "reset", "", cmdbuf_ctl_reset },
	{ "pipeline", "SHADER", cmdbuf_ctl_pipeline },
	{ "bind", "POOL/SET...", cmdbuf_ctl_bind },
	{ "push", "WORD...", cmdbuf_ctl_push },
	{ "dispatch", "X [Y Z]", cmdbuf_ctl_dispatch },
	{ "draw", "VERTEX FRAGMENT IMAGE " DRAW_OPTIONS, cmdbuf_ctl_draw },
	{ "fill", "BUFFER WORD", cmdbuf_ctl_fill },
	{ "copy", "FROM TO", cmdbuf_ctl_copy },
	{ "execute", "POOL/BUF...", cmdbuf_ctl_execute },
	SCRIPT_VERB("vkCmdNAME"),
	{ 0 },
};
