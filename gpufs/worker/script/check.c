/*
 * Checks a command that came as text. This is no validation layer: it catches common mistakes that
 * would crash the driver, and keeps scripts off the objects behind the shell's files.
 */
#include "gpufs/worker/memory/memory.h"
#include "gpufs/worker/objects/resource.h"
#include "gpufs/worker/script/script.h"
#include "gpufs/worker/shell/source.h"
#include "gpufs/worker/text/reference.h"
#include "gpufs/worker/verbs/verbs.h"

static bool is_the_shells(struct object *object)
{
	if (!shell.started)
		return false;
	if (object->wire.type == VK_OBJECT_TYPE_PIPELINE) {
		struct object *shader = object_named(CONTEXT_SHADERS, NULL, name_of(object).text);

		if (shader && shader->wire.type == OBJECT_TYPE_SOURCE &&
		    &((struct source *)shader)->program.pipeline->object == object)
			return true;
	}
	return !object_is_listed(object) || object_is_shell_file(object);
}

static bool check_destroy(struct call *call, struct fault *fault)
{
	const struct wire_refs *seen = &call->decoder.seen;

	if (seen->count < (call->number == WIRE_DestroyDevice ? 1u : 2u))
		return true;
	struct object *object = (struct object *)seen->items[seen->count - 1].object;

	if (is_the_shells(object))
		return refuse(fault, EPERM, "%s is the shell's; remove its file with rm",
			      reference_of(object).text);
	return shell.replaying || shell_expect_unused(object, fault);
}

static bool check_range(struct call *call, const VkBuffer *where, VkDeviceSize offset,
			VkDeviceSize size, struct fault *fault)
{
	const struct buffer *buffer = call_object(call, where);

	if (offset < buffer->size && (size == VK_WHOLE_SIZE || size <= buffer->size - offset))
		return true;
	return refuse(fault, ERANGE, "%s has %lu bytes, and %lu from offset %lu go past its end",
		      reference_of(&buffer->object).text, buffer->size, size, offset);
}

static bool check_copies(struct call *call, struct fault *fault)
{
	struct wire_CmdCopyBuffer *args = &call->args.CmdCopyBuffer;

	for (const VkBufferCopy *copy = args->pRegions; copy < args->pRegions + args->regionCount;
	     copy++) {
		VkDeviceSize size = MIN(copy->size, VK_WHOLE_SIZE - 1);

		if (!check_range(call, &args->srcBuffer, copy->srcOffset, size, fault) ||
		    !check_range(call, &args->dstBuffer, copy->dstOffset, size, fault))
			return false;
	}
	return true;
}

static bool check_ranges(struct call *call, struct fault *fault)
{
	const union wire_args *args = &call->args;
	uint32_t push_max = worker.properties.limits.maxPushConstantsSize;

	switch (call->number) {
	case WIRE_CmdFillBuffer:
		return check_range(call, &args->CmdFillBuffer.dstBuffer,
				   args->CmdFillBuffer.dstOffset, args->CmdFillBuffer.size, fault);
	case WIRE_CmdUpdateBuffer:
		return check_range(call, &args->CmdUpdateBuffer.dstBuffer,
				   args->CmdUpdateBuffer.dstOffset, args->CmdUpdateBuffer.dataSize,
				   fault);
	case WIRE_CmdCopyBuffer:
		return check_copies(call, fault);
	case WIRE_CmdPushConstants:
		return (uint64_t)args->CmdPushConstants.offset + args->CmdPushConstants.size <=
			       push_max ||
		       refuse(fault, ERANGE, "this device has %u bytes of push constants",
			      push_max);
	default:
		return true;
	}
}

/* A secondary may be inside the pass of the primary that runs it. */
static bool check_scope(const struct call *call, const struct cmdbuf *cmdbuf, struct fault *fault)
{
	enum wire_scope scope = wire_signatures[WIRE_SLOT(call->number)].scope;

	if (scope == WIRE_INSIDE && !cmdbuf->secondary && !record_is_in_pass(cmdbuf))
		return refuse(fault, EINVAL, "no render pass has begun (VUID-%s-renderpass)",
			      call->command->name);
	return scope != WIRE_OUTSIDE || record_expect_no_pass(cmdbuf, fault);
}

void script_follow_pass(const struct call *call)
{
	const char *name = call->command->name;
	bool begins = strncmp(name, "vkCmdBeginRender", strlen("vkCmdBeginRender")) == 0;

	if (begins || strncmp(name, "vkCmdEndRender", strlen("vkCmdEndRender")) == 0) {
		struct cmdbuf *cmdbuf = (struct cmdbuf *)call->decoder.seen.items->object;

		cmdbuf->pass_serial = begins ? cmdbuf->serial : 0;
	}
}

static bool check_recording(struct call *call, struct fault *fault)
{
	const struct wire_refs *seen = &call->decoder.seen;
	struct cmdbuf *cmdbuf = (struct cmdbuf *)seen->items->object;
	unsigned traits = call->command->traits;

	if (!record_expect(cmdbuf, call->command->name, fault) || !check_scope(call, cmdbuf, fault))
		return false;
	for (const struct wire_ref *at = seen->items; at < seen->items + seen->count; at++) {
		struct object *object = (struct object *)at->object;

		if ((at->type == VK_OBJECT_TYPE_BUFFER || at->type == VK_OBJECT_TYPE_IMAGE) &&
		    (!object->base || object_missing_part(object)))
			return refuse(fault, EINVAL, "%s is bound to no memory",
				      reference_of(object).text);
		if (at->type == VK_OBJECT_TYPE_DESCRIPTOR_SET &&
		    !shell_descset_refresh((struct descset *)object, fault))
			return false;
	}
	if (traits & WIRE_DRAWS && !cmdbuf_bindings(cmdbuf)->points[0].pipeline)
		return refuse(fault, EINVAL, "no graphics pipeline is bound");
	return traits & WIRE_DISPATCHES ? record_check_dispatch(cmdbuf, fault)
					: check_ranges(call, fault);
}

/* This is where a trace from another kind of device shows. */
static bool check_bind(struct call *call, const void *resource_at, const void *memory_at,
		       VkDeviceSize offset, struct fault *fault)
{
	struct object *resource = call_object(call, resource_at);
	struct memory *memory = call_object(call, memory_at);
	const struct block *block = memory ? memory_block(memory) : NULL;

	if (!block || resource->base)
		return refuse(fault, EINVAL, "%s %s", reference_of(resource).text,
			      block ? "has its memory already" : "was given no memory");
	if (resource->wire.type == VK_OBJECT_TYPE_IMAGE &&
	    ((struct image *)resource)->info.flags & VK_IMAGE_CREATE_DISJOINT_BIT)
		return true;
	VkMemoryRequirements needs = resource_requirements(resource);

	if (needs.memoryTypeBits >> block->type & 1 && offset % needs.alignment == 0 &&
	    offset <= memory->size && needs.size <= memory->size - offset)
		return true;
	return refuse(
		fault, EINVAL,
		"on this device %s needs %lu bytes, aligned to %lu, of a type in %#x; offset %lu of %s is not that",
		reference_of(resource).text, needs.size, needs.alignment, needs.memoryTypeBits,
		offset, reference_of(&memory->object).text);
}

#define CHECK_BIND(info, resource) \
	check_bind(call, &(info).resource, &(info).memory, (info).memoryOffset, fault)

bool script_check(struct call *call, struct fault *fault)
{
	const union wire_args *args = &call->args;
	bool good = true;

	if (call->command->traits & WIRE_RECORDS)
		return shell.replaying || check_recording(call, fault);
	if (call->command->traits & WIRE_DESTROYS)
		return check_destroy(call, fault);
	switch (call->number) {
	case WIRE_EndCommandBuffer:
		return record_expect_no_pass(
			call_object(call, &args->EndCommandBuffer.commandBuffer), fault);
	case WIRE_BindBufferMemory:
		return CHECK_BIND(args->BindBufferMemory, buffer);
	case WIRE_BindImageMemory:
		return CHECK_BIND(args->BindImageMemory, image);
	case WIRE_BindBufferMemory2:
		for (uint32_t i = 0; good && i < args->BindBufferMemory2.bindInfoCount; i++)
			good = CHECK_BIND(args->BindBufferMemory2.pBindInfos[i], buffer);
		return good;
	case WIRE_BindImageMemory2:
		for (uint32_t i = 0; good && i < args->BindImageMemory2.bindInfoCount; i++)
			good = CHECK_BIND(args->BindImageMemory2.pBindInfos[i], image);
		return good;
	case WIRE_GetBufferDeviceAddress:
		return !shell.replaying ||
		       refuse(fault, EOPNOTSUPP,
			      "the program keeps device addresses, which a replay cannot give it again");
	default:
		return true;
	}
}
