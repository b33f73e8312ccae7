/* Follows what a recording holds down to the memory that it can change. */
#include "gpufs/worker/exposure.h"

#include "gpufs/worker/cmdpool.h"
#include "gpufs/worker/descpool.h"
#include "gpufs/worker/memory.h"
#include "gpufs/worker/resource.h"

#define READING_USAGE                                                                  \
	(VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_UNIFORM_TEXEL_BUFFER_BIT | \
	 VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT | VK_BUFFER_USAGE_INDEX_BUFFER_BIT |       \
	 VK_BUFFER_USAGE_VERTEX_BUFFER_BIT | VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT)

bool exposure_only_reads(const struct call *call, size_t index)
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

static void add_memory(struct exposure *exposure, struct memory *memory, VkDeviceSize offset,
		       VkDeviceSize size)
{
	const struct block *block = memory_block(memory);

	if (!block || !block_is_copied(block))
		return;
	watch_expose(&memory->watch, memory->offset + offset, size,
		     memory->object.mark != exposure->serial);
	if (memory->object.mark == exposure->serial)
		return;
	memory->object.mark = exposure->serial;
	if (exposure->count == exposure->capacity) {
		exposure->capacity = MAX(exposure->capacity * 2, 4);
		exposure->items = must_have(
			reallocarray(exposure->items, exposure->capacity, sizeof(void *)));
	}
	exposure->items[exposure->count++] = object_hold(&memory->object);
}

/* Takes any object, or NULL. The size of an image is not known, so it reaches to the end. */
static void add_resource(struct exposure *exposure, const struct object *object)
{
	while (object && object->base && object->base->wire.type != VK_OBJECT_TYPE_DEVICE_MEMORY)
		object = object->base;
	if (!object || !object->base)
		return;
	struct memory *memory = (struct memory *)object->base;
	const struct buffer *buffer = (const struct buffer *)object;

	if (object->wire.type == VK_OBJECT_TYPE_IMAGE)
		add_memory(exposure, memory, ((const struct image *)object)->offset, VK_WHOLE_SIZE);
	else if (object->wire.type == VK_OBJECT_TYPE_BUFFER && buffer->usage & ~READING_USAGE)
		add_memory(exposure, memory, buffer->offset, buffer->size);
}

static bool is_only_read(VkDescriptorType type)
{
	return type == VK_DESCRIPTOR_TYPE_SAMPLER ||
	       type == VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER ||
	       type == VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE ||
	       type == VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER ||
	       type == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER ||
	       type == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC;
}

/* A descriptor that changes while the work is pending is one that the work does not use. */
static void add_set(struct exposure *exposure, const struct descset *set)
{
	for (uint32_t i = 0; i < set->layout->binding_count; i++) {
		const struct binding *binding = &set->layout->bindings[i];

		for (uint32_t j = 0;
		     !is_only_read(binding->type) && j < descset_length(set, binding); j++)
			add_resource(exposure, set->targets[binding->first + j]);
	}
}

void exposure_add(struct exposure *exposure, const struct cmdbuf *cmdbuf)
{
	static uint64_t serials = (uint64_t)1 << 63; /* apart from those of recordings */

	if (!sharing_copies_any())
		return;
	if (!exposure->serial)
		exposure->serial = ++serials;
	TAPE_EACH(struct held, held, &cmdbuf->held)
	{
		const struct object *object = held->object;
		const struct framebuffer *framebuffer = (const struct framebuffer *)object;

		if (!held->writes || object->dead)
			continue;
		if (object->wire.type == VK_OBJECT_TYPE_DESCRIPTOR_SET)
			add_set(exposure, (const struct descset *)object);
		else if (object->wire.type != VK_OBJECT_TYPE_FRAMEBUFFER)
			add_resource(exposure, object);
		else
			for (uint32_t i = 0; i < framebuffer->count; i++)
				add_resource(exposure, framebuffer->views[i]);
	}
}

void exposure_clear(struct exposure *exposure)
{
	exposure->serial = 0;
	while (exposure->count) {
		struct memory *memory = exposure->items[--exposure->count];

		watch_cover(&memory->watch);
		object_drop(&memory->object);
	}
}
