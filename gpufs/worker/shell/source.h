/* The shell's shaders: plain files that are compiled when their writer closes them. */
#pragma once

#include "gpufs/worker/shell/contents.h"
#include "gpufs/worker/shell/program.h"

/* A file in shader/ that the shell made. It is no Vulkan object itself. */
#define OBJECT_TYPE_SOURCE VK_OBJECT_TYPE_UNKNOWN

struct text {
	uint8_t *bytes;
	size_t size;
};

/* What is being written to a file that takes effect when it is closed. Starts as zeroes. */
struct draft {
	struct text text;
	bool active;
	/* It has been committed since it last changed. The outcome stands, as its writer knows it.
	 */
	bool tried;
	struct fault refusal;
};

struct source {
	struct object object;
	struct text text; /* as it was last accepted */
	struct draft draft; /* what a reader sees while it is active */
	bool accepted;
	bool runs_draft; /* the program is from the draft, as it was at some close */
	bool overflowed; /* the draft is only the start of what was written */
	struct program program; /* with no module if it is empty, or an editor's own file */
};

extern const struct file_ops source_file_ops;

struct object *source_make(struct pool *none, const char *name, struct fault *fault);
/* Finds one that has been compiled. */
struct source *source_find(const char *name, struct fault *fault);
struct source *source_find_stage(const char *name, VkShaderStageFlagBits stage,
				 struct fault *fault);

void source_register(void);
