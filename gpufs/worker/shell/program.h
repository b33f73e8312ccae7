/* Turns a shader's text or SPIR-V into a module, checking it on the way. */
#pragma once

#include "gpufs/worker/objects/cmdpool.h"
#include "gpufs/worker/objects/pipeline.h"

struct program {
	VkShaderStageFlagBits stage;
	struct module *module;
	struct reflection reflection;
	struct pipeline *pipeline; /* of a compute shader */
	bool reads_group_count; /* gl_NumWorkGroups */
	uint32_t set_count; /* at least 1 */
	struct set_layout *layouts[BOUND_SETS_MAX];
};

/* With a `stage` of 0, the bytes say which it is. */
bool program_build(struct program *program, const uint8_t *bytes, size_t size,
		   VkShaderStageFlagBits stage, struct fault *fault);
/* Leaves it as zeroes. Its pipelines go when nothing uses them. */
void program_finish(struct program *program);

/* Such as "vertex". */
const char *stage_word(VkShaderStageFlagBits stage);
/* What a name such as sky.frag or sky.frag.glsl says, or 0. */
VkShaderStageFlagBits stage_of_name(const char *name);

/* glsl.c. The caller frees the code. */
bool glsl_compile(const char *text, VkShaderStageFlagBits stage, uint32_t **code, size_t *size,
		  struct fault *fault);

/* spirv_amend.c. Takes any words. */
void spirv_amend(uint32_t *code, size_t size);

/* spirv.c. Whether the module is valid, and asks nothing of the device that it cannot do. */
bool spirv_check(const uint32_t *code, size_t size, struct fault *fault);
/*
 * Of a valid module. Of several entry points, a compute shader is preferred. 0 if it has none that
 * the shell runs.
 */
VkShaderStageFlagBits spirv_stage(const uint32_t *code, size_t size);
bool spirv_reads_group_count(const uint32_t *code, size_t size);
