/* What a SPIR-V module asks of the pipeline around it. */
#pragma once

#include "util/fault.h"
#include "wire/wire.h"

struct reflected_binding {
	uint32_t set, binding;
	uint32_t count; /* 0 for an array with no size */
	VkDescriptorType type;
	size_t least_bytes; /* of a buffer */
	bool used; /* by the entry point, in Vulkan's sense of static use */
};

#define LOCATIONS_MAX 32

struct reflected_input {
	VkFormat format;
	uint32_t bytes; /* 0 if the location has none */
};

struct reflection {
	char *entry;
	struct reflected_binding *bindings; /* sorted by set, then binding */
	size_t binding_count;
	uint32_t push_bytes;
	bool push_used;
	uint32_t local_size[3];
	/* By location. An odd input is one that `inputs` cannot describe. */
	uint32_t input_mask, output_mask;
	struct reflected_input inputs[LOCATIONS_MAX];
	bool has_odd_input;
};

/* With no `entry`, takes the first of that stage. Even after failure, finish the result. */
bool reflect(const uint32_t *code, size_t size, VkShaderStageFlagBits stage, const char *entry,
	     struct reflection *reflection, struct fault *fault);
void reflection_finish(struct reflection *reflection);
const struct reflected_binding *reflection_find(const struct reflection *reflection, uint32_t set,
						uint32_t binding);
