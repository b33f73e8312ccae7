/* What libvkfs keeps of pipelines and render passes, to know which states Vulkan ignores. */
#pragma once

#include "libvkfs/api/object.h"
#include "libvkfs/api/scratch.h"
#include "libvkfs/entries.gen.h"

struct pipeline {
	struct object object;
	bool discards; /* it is known to rasterize nothing */
};

struct subpass {
	bool has_colour, has_depth;
};

struct render_pass {
	struct object object;
	struct subpass subpasses[];
};

/* Nulls, in a copy of the program's struct, all that may be garbage. */
void graphics_clean(struct scratch *scratch, VkGraphicsPipelineCreateInfo *info,
		    struct pipeline *made);
