/* Follows what a recording holds down to the memory that it can change. */
#include "gpufs/worker/memory/write_set.h"

#include <spirv/unified1/spirv.h>

#include "gpufs/worker/memory/memory.h"
#include "gpufs/worker/objects/cmdpool.h"
#include "gpufs/worker/objects/descpool.h"
#include "gpufs/worker/objects/pipeline.h"
#include "gpufs/worker/objects/resource.h"

#define SPIRV_HEADER_WORDS 5
#define READING_USAGE                                                                  \
	(VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_UNIFORM_TEXEL_BUFFER_BIT | \
	 VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT | VK_BUFFER_USAGE_INDEX_BUFFER_BIT |       \
	 VK_BUFFER_USAGE_VERTEX_BUFFER_BIT | VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT)

static size_t sets_with_addresses;

static void add_memory(struct write_set *write_set, struct memory *memory, VkDeviceSize offset,
		       VkDeviceSize size)
{
	struct block *block = memory_block(memory);

	if (!block || !block->copied)
		return;
	block->device_wrote = true;
	shadow_range_add_writer(&memory->range, memory->offset + offset, size,
				memory->object.mark != write_set->serial);
	if (memory->object.mark == write_set->serial)
		return;
	memory->object.mark = write_set->serial;
	if (write_set->count == write_set->capacity) {
		write_set->capacity = MAX(write_set->capacity * 2, 4);
		write_set->items = must_have(
			reallocarray(write_set->items, write_set->capacity, sizeof(void *)));
	}
	write_set->items[write_set->count++] = object_hold(&memory->object);
}

static void add_unnamed_resources(struct write_set *write_set);

static bool is_sparse(const struct object *object)
{
	if (object->wire.type == VK_OBJECT_TYPE_BUFFER)
		return ((const struct buffer *)object)->placement.sparse;
	return object->wire.type == VK_OBJECT_TYPE_IMAGE &&
	       ((const struct image *)object)->placement.sparse;
}

/* Takes any object, or NULL. The size of an image is not known, so it reaches to the end. */
static void add_resource(struct write_set *write_set, const struct object *object)
{
	while (object && object->base && object->base->wire.type != VK_OBJECT_TYPE_DEVICE_MEMORY)
		object = object->base;
	if (object && is_sparse(object))
		add_unnamed_resources(write_set);
	if (!object || !object->base)
		return;
	struct memory *memory = (struct memory *)object->base;
	const struct buffer *buffer = (const struct buffer *)object;

	if (object->wire.type == VK_OBJECT_TYPE_IMAGE)
		add_memory(write_set, memory, ((const struct image *)object)->offset,
			   VK_WHOLE_SIZE);
	else if (object->wire.type == VK_OBJECT_TYPE_BUFFER && buffer->usage & ~READING_USAGE)
		add_memory(write_set, memory, buffer->offset, buffer->size);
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
static void add_set(struct write_set *write_set, const struct descset *set)
{
	for (uint32_t i = 0; i < set->layout->binding_count; i++) {
		const struct binding *binding = &set->layout->bindings[i];

		for (uint32_t j = 0;
		     !is_only_read(binding->type) && j < descset_length(set, binding); j++)
			add_resource(write_set, set->targets[binding->first + j]);
	}
}

/* A module begins with its capabilities. Unknown code may have any. */
static bool has_pointers(const struct module *module)
{
	const uint32_t declaration = 2 << SpvWordCountShift | SpvOpCapability;

	if (!module)
		return true;
	for (size_t at = SPIRV_HEADER_WORDS;
	     at + 1 < module->size / 4 && module->code[at] == declaration; at += 2)
		if (module->code[at + 1] == SpvCapabilityPhysicalStorageBufferAddresses)
			return true;
	return false;
}

static bool uses_addresses(const struct object *object)
{
	const struct pipeline *pipeline = (const struct pipeline *)object;

	if (class_of(object->wire.type)->directory != CONTEXT_PIPELINES)
		return false;
	for (uint32_t i = 0; i < pipeline->stage_count; i++)
		if (has_pointers(pipeline->stages[i].module))
			return true;
	return false;
}

/*
 * Work can write these with no command or set that names them: a buffer by its address, a
 * storage image through a descriptor buffer, and memory through a sparse resource. The host can
 * read only a linear image.
 */
static void add_unnamed_resources(struct write_set *write_set)
{
	if (write_set->has_addresses)
		return;
	write_set->has_addresses = true;
	sets_with_addresses++;
	LIST_EACH (struct buffer, buffer, objects_in(CONTEXT_BUFFERS), object.siblings)
		if (buffer->usage & VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT)
			add_resource(write_set, &buffer->object);
	LIST_EACH (struct image, image, objects_in(CONTEXT_IMAGES), object.siblings)
		if (image->info.tiling == VK_IMAGE_TILING_LINEAR &&
		    image->info.usage & VK_IMAGE_USAGE_STORAGE_BIT)
			add_resource(write_set, &image->object);
	LIST_EACH (struct memory, memory, objects_in(CONTEXT_MEMORY), object.siblings)
		if (memory->backs_sparse)
			add_memory(write_set, memory, 0, memory->size);
}

void write_sets_note_sparse_bind(struct memory *memory)
{
	if (sets_with_addresses && !memory->backs_sparse) {
		memory_block(memory)->device_wrote = true;
		shadow_range_add_writer(&memory->range, memory->offset, memory->size, true);
	}
	memory->backs_sparse = true;
}

void write_sets_note_bind(const struct buffer *buffer)
{
	struct memory *memory = (struct memory *)buffer->object.base;

	if (!sets_with_addresses || !(buffer->usage & VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT))
		return;
	memory_block(memory)->device_wrote = true;
	shadow_range_add_writer(&memory->range, memory->offset + buffer->offset, buffer->size,
				true);
}

void write_set_add(struct write_set *write_set, const struct cmdbuf *cmdbuf)
{
	static uint64_t serials = (uint64_t)1 << 63; /* apart from those of recordings */

	if (!blocks_are_copied())
		return;
	if (!write_set->serial)
		write_set->serial = ++serials;
	/* No command of Vulkan's core takes an address. */
	if (cmdbuf->has_extension_commands)
		add_unnamed_resources(write_set);
	CHUNK_LIST_EACH (struct held, held, &cmdbuf->held) {
		const struct object *object = held->object;
		const struct framebuffer *framebuffer = (const struct framebuffer *)object;

		if (!held->writes || object->dead)
			continue;
		if (uses_addresses(object))
			add_unnamed_resources(write_set);
		else if (object->wire.type == VK_OBJECT_TYPE_DESCRIPTOR_SET)
			add_set(write_set, (const struct descset *)object);
		else if (object->wire.type != VK_OBJECT_TYPE_FRAMEBUFFER)
			add_resource(write_set, object);
		else
			for (uint32_t i = 0; i < framebuffer->count; i++)
				add_resource(write_set, framebuffer->views[i]);
	}
}

void write_set_clear(struct write_set *write_set)
{
	write_set->serial = 0;
	sets_with_addresses -= write_set->has_addresses;
	write_set->has_addresses = false;
	while (write_set->count) {
		struct memory *memory = write_set->items[--write_set->count];

		shadow_range_remove_writer(&memory->range);
		object_drop(&memory->object);
	}
}
