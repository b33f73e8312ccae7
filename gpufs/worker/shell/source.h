/* The shell's shaders: plain files that are compiled when their writer closes them. */
#pragma once

#include "gpufs/worker/shell/program.h"
#include "gpufs/worker/tree/view.h"

struct text {
	uint8_t *bytes;
	size_t size;
};

struct source {
	struct object object;
	struct text text; /* as it was last accepted */
	struct text draft; /* what is being written, and what a reader sees meanwhile */
	bool drafting, accepted;
	bool overflowed; /* the draft is only the start of what was written */
	struct program program; /* with no module if it is empty, or an editor's own file */
};

extern const struct contents source_contents;

struct object *source_make(struct pool *none, const char *name, struct fault *fault);
void source_end(struct object *object);
/* Finds one that has been compiled. */
struct source *source_find(const char *name, struct fault *fault);
struct source *source_find_stage(const char *name, VkShaderStageFlagBits stage,
				 struct fault *fault);
