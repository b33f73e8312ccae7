/* Shader modules and pipelines. Their SPIR-V is kept, and read only when somebody looks. */
#pragma once

#include "gpufs/worker/objects/call.h"
#include "gpufs/worker/objects/reflect.h"

struct module {
	struct object object;
	size_t size;
	uint32_t code[];
};

struct stage {
	VkShaderStageFlagBits stage;
	struct module *module; /* held; NULL if the code is unknown */
	char *entry;
	bool reflected;
	struct reflection reflection;
};

struct pipeline {
	struct object object;
	VkPipelineBindPoint bind_point;
	uint32_t stage_count;
	struct stage *stages;
	/* Of the whole and then of each stage, if the program asked for it. */
	VkPipelineCreationFeedback *feedback;
	size_t feedback_count;
};

/* Empty if the SPIR-V cannot be read. */
const struct reflection *stage_reflection(struct stage *stage);
bool pipeline_uses(struct pipeline *pipeline, uint32_t set, uint32_t binding);

void pipeline_register(void);
