/* Turns a shader's text or SPIR-V into a compute pipeline, checking it on the way. */
#pragma once

#include "gpufs/worker/cmdpool.h"
#include "gpufs/worker/pipeline.h"

struct program {
	struct pipeline *pipeline; /* the caller's to destroy */
	uint32_t set_count; /* at least 1 */
	struct set_layout *layouts[BOUND_SETS_MAX];
};

/* A NUL follows the bytes, which are aligned for SPIR-V. */
bool program_build(struct program *program, const uint8_t *bytes, size_t size, struct fault *fault);

/* glsl.c. The caller frees the code. */
bool glsl_compile(const char *text, uint32_t **code, size_t *size, struct fault *fault);

/* spirv.c. Whether the module is valid, and asks nothing of the device that it cannot do. */
bool spirv_check(const uint32_t *code, size_t size, struct fault *fault);
