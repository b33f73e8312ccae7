/* The tables of the files in each object's directory. */
#include "gpufs/worker/tree/view.h"

#include "gpufs/common/application.h"
#include "gpufs/worker/memory/memory.h"
#include "gpufs/worker/objects/pipeline.h"
#include "gpufs/worker/script/script.h"
#include "gpufs/worker/shell/buffer.h"
#include "gpufs/worker/shell/image.h"
#include "gpufs/worker/trace/recording.h"
#include "gpufs/worker/verbs/draw.h"
#include "gpufs/worker/verbs/verbs.h"

const struct verb context_verbs[] = {
	{ "run", "SHADER BUFFER... groups=X[,Y,Z] [push=WORD,...]", context_ctl_run },
	{ "draw", "VERTEX FRAGMENT IMAGE [BUFFER|IMAGE...] [push=WORD,...] " DRAW_OPTIONS,
	  context_ctl_draw },
	{ "wait", "QUEUE [SUBMISSION]", context_ctl_wait },
	{ "write", "MEMORY OFFSET hex:BYTES", context_ctl_write },
	SCRIPT_VERB("vkNAME"),
	{ TRACE_VERB, "VERSION", context_ctl_trace },
	{ PROGRAM_VERB, PROGRAM_USAGE, context_ctl_program },
	{ "attach", "[strict]", context_ctl_attach },
	{ 0 },
};

#define DIRECTORY(...)                               \
	(const struct file[])                        \
	{                                            \
		{ "", FILE_DIRECTORY }, __VA_ARGS__, \
		{                                    \
			0                            \
		}                                    \
	}
#define PLAIN(what)                               \
	(const struct file[])                     \
	{                                         \
		{ "", FILE_DATA, .ops = (what) }, \
		{                                 \
			0                         \
		}                                 \
	}
#define CTL(table)                                \
	{                                         \
		"ctl", FILE_CTL, .verbs = (table) \
	}
#define STATUS(function)                      \
	{                                     \
		"status", FILE_TEXT, function \
	}

static const struct file *const files[WIRE_OBJECT_SLOTS] = {
	[OBJECT_TYPE_SOURCE] = PLAIN(&source_file_ops),
	[VK_OBJECT_TYPE_SHADER_MODULE] = PLAIN(&module_file_ops),
	[VK_OBJECT_TYPE_BUFFER] = PLAIN(&buffer_file_ops),
	[VK_OBJECT_TYPE_DEVICE_MEMORY] =
		DIRECTORY(STATUS(show_memory), { "data", FILE_DATA, .ops = &memory_file_ops }),
	[VK_OBJECT_TYPE_IMAGE] = DIRECTORY(CTL(image_verbs), STATUS(show_image),
					   { "data", FILE_SNAPSHOT, .ops = &image_data_file_ops },
					   { "png", FILE_SNAPSHOT, .ops = &image_png_file_ops }),
	[VK_OBJECT_TYPE_PIPELINE] = DIRECTORY(STATUS(show_pipeline)),
	[VK_OBJECT_TYPE_QUEUE] = DIRECTORY(CTL(queue_verbs), STATUS(show_queue)),
	[VK_OBJECT_TYPE_COMMAND_POOL] = DIRECTORY(CTL(cmdpool_verbs), STATUS(show_cmdpool)),
	[VK_OBJECT_TYPE_COMMAND_BUFFER] =
		DIRECTORY(CTL(cmdbuf_verbs), STATUS(show_cmdbuf),
			  { "commands", FILE_TEXT, show_commands }, { "wait", FILE_DATA }),
	[VK_OBJECT_TYPE_DESCRIPTOR_POOL] = DIRECTORY(CTL(descpool_verbs), STATUS(show_descpool)),
	[VK_OBJECT_TYPE_DESCRIPTOR_SET] = DIRECTORY(CTL(descset_verbs), STATUS(show_descset)),
	[WIRE_OBJECT_ACCELERATION_STRUCTURE_KHR] = DIRECTORY(STATUS(show_acceleration)),
#ifdef VK_EXT_shader_object
	[WIRE_OBJECT_SHADER_EXT] = DIRECTORY(STATUS(show_pipeline)),
#endif
};

static const struct file *const shell_buffer_files = PLAIN(&shell_buffer_file_ops);

const struct file *files_of(const struct object *object)
{
	if (object->wire.type == VK_OBJECT_TYPE_BUFFER && staging_of((struct buffer *)object))
		return shell_buffer_files;
	return files[wire_object_slot(object->wire.type)];
}

struct pool *pool_of(struct object *object)
{
	return object->wire.type == VK_OBJECT_TYPE_COMMAND_POOL ||
			       object->wire.type == VK_OBJECT_TYPE_DESCRIPTOR_POOL
		       ? (struct pool *)object
		       : NULL;
}

/* A pipeline goes with its shader, and a queue with its context. `rm -r` is not told so. */
static bool ignore_remove(struct object *object, struct fault *fault)
{
	return true;
}

static const struct directory_ops directory_ops[CONTEXT_FILES] = {
	[CONTEXT_BUFFERS] = { .made_by = REQUEST_CREATE,
			      .make = shell_buffer_make,
			      .remove = shell_unlink,
			      .hint = "a buffer is a plain file; make one with cp or truncate" },
	[CONTEXT_SHADERS] = { .made_by = REQUEST_CREATE,
			      .make = source_make,
			      .remove = shell_unlink,
			      .hint = "a shader is a plain file; make one with cp" },
	[CONTEXT_MEMORY] = { .remove = ignore_remove, .hint = "memory comes with a buffer" },
	[CONTEXT_IMAGES] = { .made_by = REQUEST_MKDIR,
			     .make = shell_image_make,
			     .remove = shell_unlink,
			     .hint = "an image is a directory; make one with mkdir, and copy a picture to its png" },
	[CONTEXT_PIPELINES] = { .remove = ignore_remove,
				.hint = "a pipeline comes with its shader" },
	[CONTEXT_ACCELS] = { .remove = ignore_remove,
			     .hint = "vkCreateAccelerationStructureKHR makes one" },
	[CONTEXT_QUEUES] = { .remove = ignore_remove, .hint = "queues come with the context" },
	[CONTEXT_CMDPOOLS] = { .made_by = REQUEST_MKDIR,
			       .make = shell_cmdpool_make,
			       .remove = shell_cmdpool_remove,
			       .hint = "a pool is a directory; make one with mkdir" },
	[CONTEXT_DESCPOOLS] = { .made_by = REQUEST_MKDIR,
				.make = shell_descpool_make,
				.remove = shell_descpool_remove,
				.hint = "a pool is a directory; make one with mkdir" },
};

const struct directory_ops *directory_ops_of(enum context_file directory, const struct pool *pool)
{
	static const struct directory_ops cmdbufs = {
		.made_by = REQUEST_MKDIR,
		.make = shell_cmdbuf_make,
		.remove = shell_cmdbuf_remove,
		.hint = "a command buffer is a directory; make one with mkdir"
	};
	static const struct directory_ops sets = {
		.remove = shell_descset_remove, .hint = "make a set with: alloc NAME shader=SHADER"
	};

	if (!pool)
		return &directory_ops[directory];
	return pool->object.wire.type == VK_OBJECT_TYPE_COMMAND_POOL ? &cmdbufs : &sets;
}
