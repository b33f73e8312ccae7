/* The tables of the files in each object's directory. */
#include "gpufs/worker/tree/view.h"

#include "gpufs/worker/memory.h"
#include "gpufs/worker/pipeline.h"
#include "gpufs/worker/shell/buffer.h"
#include "gpufs/worker/shell/image.h"
#include "gpufs/worker/shell/verbs.h"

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
	if (!memory->watch.block)
		block_sync(memory_block(memory), memory->offset + offset, size, MIRROR_TO_CLIENT);
	return true;
}

static bool memory_contents(struct object *object, const uint8_t **bytes, uint64_t *size,
			    struct fault *fault)
{
	*size = ((struct memory *)object)->size;
	return bytes_in(object, 0, *size, bytes, fault);
}

/* One with no memory is empty, so that grep -r has nothing to complain of. */
static bool buffer_contents(struct object *object, const uint8_t **bytes, uint64_t *size,
			    struct fault *fault)
{
	struct buffer *buffer = (struct buffer *)object;

	*size = object->base && !object_missing_part(object) ? buffer->size : 0;
	return !*size || bytes_in(object->base, buffer->offset, *size, bytes, fault);
}

static bool module_contents(struct object *object, const uint8_t **bytes, uint64_t *size,
			    struct fault *fault)
{
	*size = ((struct module *)object)->size;
	if (bytes)
		*bytes = (uint8_t *)((struct module *)object)->code;
	return true;
}

#define DIRECTORY(...)                               \
	(const struct file[])                        \
	{                                            \
		{ "", FILE_DIRECTORY }, __VA_ARGS__, \
		{                                    \
			0                            \
		}                                    \
	}
#define PLAIN(what)                                    \
	(const struct file[])                          \
	{                                              \
		{ "", FILE_DATA, .contents = (what) }, \
		{                                      \
			0                              \
		}                                      \
	}
#define READ_ONLY(function) (&(const struct contents){ function })
#define CTL(table)                                \
	{                                         \
		"ctl", FILE_CTL, .verbs = (table) \
	}
#define STATUS(function)                      \
	{                                     \
		"status", FILE_TEXT, function \
	}

static const struct file *const files[] = {
	[OBJECT_TYPE_SOURCE] = PLAIN(&source_contents),
	[VK_OBJECT_TYPE_SHADER_MODULE] = PLAIN(READ_ONLY(module_contents)),
	[VK_OBJECT_TYPE_BUFFER] = PLAIN(READ_ONLY(buffer_contents)),
	[VK_OBJECT_TYPE_DEVICE_MEMORY] = DIRECTORY(
		STATUS(show_memory), { "data", FILE_DATA, .contents = READ_ONLY(memory_contents) }),
	[VK_OBJECT_TYPE_IMAGE] =
		DIRECTORY(CTL(image_verbs), STATUS(show_image),
			  { "data", FILE_SNAPSHOT, .contents = &image_data_contents },
			  { "png", FILE_SNAPSHOT, .contents = &image_png_contents }),
	[VK_OBJECT_TYPE_PIPELINE] = DIRECTORY(STATUS(show_pipeline)),
	[VK_OBJECT_TYPE_QUEUE] = DIRECTORY(CTL(queue_verbs), STATUS(show_queue)),
	[VK_OBJECT_TYPE_COMMAND_POOL] = DIRECTORY(CTL(cmdpool_verbs), STATUS(show_cmdpool)),
	[VK_OBJECT_TYPE_COMMAND_BUFFER] =
		DIRECTORY(CTL(cmdbuf_verbs), STATUS(show_cmdbuf),
			  { "commands", FILE_TEXT, show_commands }, { "wait", FILE_DATA }),
	[VK_OBJECT_TYPE_DESCRIPTOR_POOL] = DIRECTORY(CTL(descpool_verbs), STATUS(show_descpool)),
	[VK_OBJECT_TYPE_DESCRIPTOR_SET] = DIRECTORY(CTL(descset_verbs), STATUS(show_descset)),
};

static const struct file *const shell_buffer_files = PLAIN(&shell_buffer_contents);

const struct file *files_of(const struct object *object)
{
	if (object->wire.type == VK_OBJECT_TYPE_BUFFER && ((struct buffer *)object)->staging)
		return shell_buffer_files;
	return (size_t)object->wire.type < COUNT_OF(files) ? files[object->wire.type] : NULL;
}

struct pool *pool_of(struct object *object)
{
	return object->wire.type == VK_OBJECT_TYPE_COMMAND_POOL ||
			       object->wire.type == VK_OBJECT_TYPE_DESCRIPTOR_POOL
		       ? (struct pool *)object
		       : NULL;
}

/* A pipeline goes with its shader, and a queue with its context. `rm -r` is not told so. */
static bool let_pass(struct object *object, struct fault *fault)
{
	return true;
}

static const struct folder folders[CONTEXT_FILES] = {
	[CONTEXT_BUFFERS] = { REQUEST_CREATE, shell_buffer_make, shell_unlink,
			      "a buffer is a plain file; make one with cp or truncate" },
	[CONTEXT_SHADERS] = { REQUEST_CREATE, source_make, shell_unlink,
			      "a shader is a plain file; make one with cp" },
	[CONTEXT_MEMORY] = { .remove = let_pass, .hint = "memory comes with a buffer" },
	[CONTEXT_IMAGES] = { REQUEST_MKDIR, shell_image_make, shell_unlink,
			     "an image is a directory; make one with mkdir, and copy a picture to its png" },
	[CONTEXT_PIPELINES] = { .remove = let_pass, .hint = "a pipeline comes with its shader" },
	[CONTEXT_QUEUES] = { .remove = let_pass, .hint = "queues come with the context" },
	[CONTEXT_CMDPOOLS] = { REQUEST_MKDIR, shell_cmdpool_make, shell_cmdpool_remove,
			       "a pool is a directory; make one with mkdir" },
	[CONTEXT_DESCPOOLS] = { REQUEST_MKDIR, shell_descpool_make, shell_descpool_remove,
				"a pool is a directory; make one with mkdir" },
};

const struct folder *folder_of(enum context_file directory, const struct pool *pool)
{
	static const struct folder cmdbufs = {
		REQUEST_MKDIR, shell_cmdbuf_make, shell_cmdbuf_remove,
		"a command buffer is a directory; make one with mkdir"
	};
	static const struct folder sets = { .remove = shell_descset_remove,
					    .hint = "make a set with: alloc NAME shader=SHADER" };

	if (!pool)
		return &folders[directory];
	return pool->object.wire.type == VK_OBJECT_TYPE_COMMAND_POOL ? &cmdbufs : &sets;
}
