/* Reads the bytes of a program's memory, buffers and shader modules. */
#include "gpufs/worker/shell/contents.h"

#include "gpufs/worker/memory/memory.h"
#include "gpufs/worker/objects/pipeline.h"
#include "gpufs/worker/shell/buffer.h"

static bool bytes_in(struct object *object, VkDeviceSize offset, VkDeviceSize size,
		     const uint8_t **bytes, struct fault *fault)
{
	struct memory *memory = (struct memory *)object;

	if (!bytes)
		return true;
	if (!memory || !memory_block(memory) || offset > memory->size ||
	    size > memory->size - offset)
		return refuse(fault, ENODATA, "it is bound to no memory");
	*bytes = memory_bytes(memory);
	if (!*bytes)
		return refuse(fault, ENODATA, "%s is not visible to the host",
			      path_of(object).text);
	*bytes += offset;
	if (!memory->range.block)
		block_sync(memory_block(memory), memory->offset + offset, size, MIRROR_TO_CLIENT);
	return true;
}

static bool read_memory(struct object *object, const uint8_t **bytes, uint64_t *size,
			struct fault *fault)
{
	*size = ((struct memory *)object)->size;
	return bytes_in(object, 0, *size, bytes, fault);
}

/* One with no memory is empty, so that grep -r has nothing to complain of. */
static bool read_buffer(struct object *object, const uint8_t **bytes, uint64_t *size,
			struct fault *fault)
{
	struct buffer *buffer = (struct buffer *)object;

	*size = object->base && !object_missing_part(object) ? buffer->size : 0;
	return !*size || bytes_in(object->base, buffer->offset, *size, bytes, fault);
}

static bool read_module(struct object *object, const uint8_t **bytes, uint64_t *size,
			struct fault *fault)
{
	*size = ((struct module *)object)->size;
	if (bytes)
		*bytes = (uint8_t *)((struct module *)object)->code;
	return true;
}

const struct file_ops memory_file_ops = { .bytes = read_memory };
const struct file_ops buffer_file_ops = { .bytes = read_buffer };
const struct file_ops module_file_ops = { .bytes = read_module };

const struct file_ops *file_ops_of(const struct object *object)
{
	if (object->wire.type == VK_OBJECT_TYPE_SHADER_MODULE)
		return &module_file_ops;
	return staging_of((const struct buffer *)object) ? &shell_buffer_file_ops
							 : &buffer_file_ops;
}
