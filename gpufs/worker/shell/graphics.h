/* The objects that a draw needs beside those that its message names. They are made once. */
#pragma once

#include "gpufs/worker/shell/image.h"

/* All that tells one graphics pipeline from another. */
struct pipeline_key {
	struct module *vertex, *fragment;
	struct object *layout;
	VkFormat format;
	VkPrimitiveTopology topology;
	bool depth, blend;
};

struct object *graphics_pass(VkFormat format, bool depth, struct fault *fault);
struct object *graphics_framebuffer(struct image *image, bool depth, struct fault *fault);
struct object *graphics_pipeline(const struct pipeline_key *key, const struct program *vertex,
				 const struct program *fragment, struct fault *fault);
/* Lets go of the pipelines that were made from this module. */
void graphics_forget(const struct module *module);
