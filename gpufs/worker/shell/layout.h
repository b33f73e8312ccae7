/*
 * The shell's layouts, made from reflection. There is one for each shape, which lasts as long as
 * the context, and each has the same push constants. So two are compatible if they are the same.
 */
#pragma once

#include "gpufs/worker/objects/descpool.h"
#include "gpufs/worker/objects/reflect.h"

#define SHELL_STAGES \
	(VK_SHADER_STAGE_VERTEX_BIT | VK_SHADER_STAGE_FRAGMENT_BIT | VK_SHADER_STAGE_COMPUTE_BIT)

uint32_t layout_sets_max(void);
struct set_layout *layout_for_bindings(const struct reflection *reflection, uint32_t set,
				       struct fault *fault);
struct object *layout_for_sets(struct set_layout *const *sets, uint32_t count, struct fault *fault);
/* For a set that two shaders share. The second may be NULL. */
struct set_layout *layout_for_both(const struct reflection *first, const struct reflection *second,
				   uint32_t set, struct fault *fault);
