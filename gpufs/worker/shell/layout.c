/* Makes the shell's set layouts and pipeline layouts, once for each shape. */
#include "gpufs/worker/shell/layout.h"

#include "gpufs/worker/objects/cmdpool.h"
#include "gpufs/worker/shell/shell.h"

struct shape {
	struct shape *next;
	struct object *layout;
	size_t size;
	uint8_t bytes[];
};

static struct shape *set_shapes, *pipeline_shapes;

static void *recall(const struct shape *shape, const void *bytes, size_t size)
{
	while (shape && (shape->size != size || (size && memcmp(shape->bytes, bytes, size) != 0)))
		shape = shape->next;
	return shape ? shape->layout : NULL;
}

static void *remember(struct shape **shapes, const void *bytes, size_t size, struct object *layout)
{
	struct shape *shape = must_have(malloc(sizeof(*shape) + size));

	*shape = (struct shape){ .next = *shapes, .layout = layout, .size = size };
	if (size)
		memcpy(shape->bytes, bytes, size);
	*shapes = shape;
	return layout;
}

uint32_t layout_sets_max(void)
{
	return MIN(worker.properties.limits.maxBoundDescriptorSets, BOUND_SETS_MAX);
}

struct set_layout *layout_for_bindings(const struct reflection *reflection, uint32_t set,
				       struct fault *fault)
{
	VkDescriptorSetLayoutBinding *bindings =
		NEW(VkDescriptorSetLayoutBinding, reflection->binding_count);
	VkDescriptorSetLayoutCreateInfo info = {
		VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, .pBindings = bindings
	};
	VkDescriptorSetLayout handle = FRESH;

	for (size_t i = 0; i < reflection->binding_count; i++) {
		const struct reflected_binding *found = &reflection->bindings[i];

		if (found->set == set)
			bindings[info.bindingCount++] =
				(VkDescriptorSetLayoutBinding){ .binding = found->binding,
								.descriptorType = found->type,
								.descriptorCount = found->count,
								.stageFlags = SHELL_STAGES };
	}
	size_t size = info.bindingCount * sizeof(*bindings);
	struct set_layout *layout = recall(set_shapes, bindings, size);

	if (!layout && SHELL(fault, CreateDescriptorSetLayout, DEVICE, &info, NULL, &handle))
		layout = remember(&set_shapes, bindings, size, shell_made(handle));
	free(bindings);
	return layout;
}

struct object *layout_for_sets(struct set_layout *const *sets, uint32_t count, struct fault *fault)
{
	VkPushConstantRange all = { .stageFlags = SHELL_STAGES,
				    .offset = 0,
				    .size = worker.properties.limits.maxPushConstantsSize };
	VkPipelineLayoutCreateInfo info = { VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO,
					    .setLayoutCount = count,
					    .pSetLayouts = (VkDescriptorSetLayout *)sets,
					    .pushConstantRangeCount = 1,
					    .pPushConstantRanges = &all };
	struct object *layout = recall(pipeline_shapes, sets, count * sizeof(void *));
	VkPipelineLayout handle = FRESH;

	if (!layout && SHELL(fault, CreatePipelineLayout, DEVICE, &info, NULL, &handle))
		layout = remember(&pipeline_shapes, sets, count * sizeof(void *),
				  shell_made(handle));
	return layout;
}

static int compare_numbers(const void *left, const void *right)
{
	return (int)((const struct reflected_binding *)left)->binding -
	       (int)((const struct reflected_binding *)right)->binding;
}

struct set_layout *layout_for_both(const struct reflection *first, const struct reflection *second,
				   uint32_t set, struct fault *fault)
{
	if (!second)
		return layout_for_bindings(first, set, fault);
	struct reflection both = { .bindings = NEW(struct reflected_binding,
						   first->binding_count + second->binding_count) };
	struct set_layout *layout = NULL;
	bool agree = true;

	for (size_t i = 0; agree && i < first->binding_count + second->binding_count; i++) {
		const struct reflected_binding *next =
			i < first->binding_count ? &first->bindings[i]
						 : &second->bindings[i - first->binding_count];
		const struct reflected_binding *known =
			reflection_find(&both, next->set, next->binding);

		if (next->set == set && !known)
			both.bindings[both.binding_count++] = *next;
		else if (known && (known->type != next->type || known->count != next->count))
			agree = refuse(fault, EINVAL,
				       "the two shaders differ in what binding %u is",
				       next->binding);
	}
	qsort(both.bindings, both.binding_count, sizeof(*both.bindings), compare_numbers);
	if (agree)
		layout = layout_for_bindings(&both, set, fault);
	free(both.bindings);
	return layout;
}
