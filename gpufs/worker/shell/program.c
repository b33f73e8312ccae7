/*
 * Builds a module from a shader, and from a compute shader a pipeline, with layouts from its
 * reflection.
 */
#include "gpufs/worker/shell/program.h"

#include <spirv/unified1/spirv.h>

#include "gpufs/worker/shell/graphics.h"
#include "gpufs/worker/shell/layout.h"
#include "gpufs/worker/shell/shell.h"
#include "util/lines.h"

/* Drivers size a table by the highest binding. */
#define BINDING_MAX 4095

static bool check_local_size(const uint32_t size[3], struct fault *fault)
{
	const VkPhysicalDeviceLimits *limits = &worker.properties.limits;
	const uint32_t *most = limits->maxComputeWorkGroupSize;

	if (size[0] > most[0] || size[1] > most[1] || size[2] > most[2] ||
	    (uint64_t)size[0] * size[1] * size[2] - 1 >= limits->maxComputeWorkGroupInvocations)
		return refuse(
			fault, EINVAL,
			"its local size is %u,%u,%u; this device's limit is %u,%u,%u, and %u in all (VUID-RuntimeSpirv-x-06432)",
			size[0], size[1], size[2], most[0], most[1], most[2],
			limits->maxComputeWorkGroupInvocations);
	return true;
}

static uint32_t stage_limit(VkDescriptorType type)
{
	const VkPhysicalDeviceLimits *limits = &worker.properties.limits;

	switch (type) {
	case VK_DESCRIPTOR_TYPE_STORAGE_BUFFER:
		return limits->maxPerStageDescriptorStorageBuffers;
	case VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER:
		return limits->maxPerStageDescriptorUniformBuffers;
	case VK_DESCRIPTOR_TYPE_STORAGE_IMAGE:
	case VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER:
		return limits->maxPerStageDescriptorStorageImages;
	default:
		return MIN(limits->maxPerStageDescriptorSamplers,
			   limits->maxPerStageDescriptorSampledImages);
	}
}

static bool check_interface(const struct reflection *reflection, struct fault *fault)
{
	uint32_t push_max = worker.properties.limits.maxPushConstantsSize;
	uint64_t counts[DESCRIPTOR_SLOTS] = { 0 };

	for (size_t i = 0; i < reflection->binding_count; i++) {
		const struct reflected_binding *binding = &reflection->bindings[i];
		unsigned sort = descriptor_slot(binding->type);

		if (binding->set >= layout_sets_max() || binding->binding > BINDING_MAX)
			return refuse(fault, EINVAL,
				      "it has set %u, binding %u; the highest are %u and %u",
				      binding->set, binding->binding, layout_sets_max() - 1,
				      BINDING_MAX);
		if (!binding->count)
			return refuse(fault, EINVAL,
				      "binding %u is an array with no size; give it one",
				      binding->binding);
		if ((counts[sort] += binding->count) > stage_limit(binding->type))
			return refuse(fault, EINVAL,
				      "it has more than this device's %u %s descriptors",
				      stage_limit(binding->type), descriptor_names[sort]);
	}
	if (reflection->push_bytes > push_max)
		return refuse(fault, EINVAL,
			      "it has %u bytes of push constants, and this device %u",
			      reflection->push_bytes, push_max);
	return true;
}

static struct object *make_layouts(struct program *program, const struct reflection *reflection,
				   struct fault *fault)
{
	size_t count = reflection->binding_count;

	program->set_count = count ? reflection->bindings[count - 1].set + 1 : 1;
	for (uint32_t set = 0; set < program->set_count; set++)
		if (!(program->layouts[set] = layout_for_bindings(reflection, set, fault)))
			return NULL;
	return layout_for_sets(program->layouts, program->set_count, fault);
}

static bool check_vertex_inputs(const struct reflection *reflection, struct fault *fault)
{
	uint32_t most = MIN(worker.properties.limits.maxVertexInputAttributes, LOCATIONS_MAX);

	return (!reflection->has_odd_input && !((uint64_t)reflection->input_mask >> most)) ||
	       refuse(fault, EINVAL, "its inputs must be of 32-bit numbers, at locations below %u",
		      most);
}

static bool make_module(struct program *program, const uint32_t *code, size_t size,
			struct fault *fault)
{
	VkShaderModuleCreateInfo info = { VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO,
					  .codeSize = size, .pCode = code };
	VkShaderModule module = FRESH;
	bool done = SHELL(fault, CreateShaderModule, DEVICE, &info, NULL, &module);

	program->module = object_hold(shell_made(module));
	return done;
}

static bool make_pipeline(struct program *program, struct object *layout, struct fault *fault)
{
	VkComputePipelineCreateInfo info = {
		VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
		.flags = VK_PIPELINE_CREATE_DISPATCH_BASE_BIT,
		.stage = { VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
			   .stage = VK_SHADER_STAGE_COMPUTE_BIT, .module = HANDLE(program->module),
			   .pName = program->reflection.entry },
		.layout = HANDLE(layout),
	};
	VkPipeline pipeline = FRESH;
	bool done = SHELL(fault, CreateComputePipelines, DEVICE, NULL, 1, &info, NULL, &pipeline);

	program->pipeline = shell_made(pipeline);
	return done;
}

static bool build_spirv(struct program *program, uint32_t *code, size_t size, struct fault *fault)
{
	struct reflection *reflection = &program->reflection;
	struct object *layout;

	spirv_amend(code, size);
	if (!spirv_check(code, size, fault))
		return false;
	program->stage = spirv_stage(code, size);
	program->reads_group_count = spirv_reads_group_count(code, size);
	bool computes = program->stage == VK_SHADER_STAGE_COMPUTE_BIT;

	if (!program->stage)
		return refuse(fault, EINVAL,
			      "the SPIR-V has no compute, vertex or fragment entry point");
	return reflect(code, size, program->stage, NULL, reflection, fault) &&
	       check_interface(reflection, fault) &&
	       (!computes || check_local_size(reflection->local_size, fault)) &&
	       (program->stage != VK_SHADER_STAGE_VERTEX_BIT ||
		check_vertex_inputs(reflection, fault)) &&
	       (layout = make_layouts(program, reflection, fault)) &&
	       make_module(program, code, size, fault) &&
	       (!computes || make_pipeline(program, layout, fault));
}

/* The file reads back as it was written. */
static bool build_copy(struct program *program, const uint8_t *bytes, size_t size,
		       struct fault *fault)
{
	uint32_t *code = malloc(size);
	bool done =
		code ? build_spirv(program, memcpy(code, bytes, size), size, fault)
		     : refuse(fault, ENOMEM, "the worker has no memory for its %zu bytes", size);

	free(code);
	return done;
}

static bool build_glsl(struct program *program, const uint8_t *bytes, size_t size,
		       VkShaderStageFlagBits stage, struct fault *fault)
{
	char *text = lines_decode(bytes, size, fault);
	uint32_t *code = NULL;

	if (!text && fault->code == EINVAL)
		return refuse(fault, EINVAL,
			      "it is neither GLSL text nor SPIR-V, which starts with %#x",
			      SpvMagicNumber);
	bool done = text && glsl_compile(text, stage, &code, &size, fault) &&
		    build_spirv(program, code, size, fault);

	free(code);
	free(text);
	return done;
}

bool program_build(struct program *program, const uint8_t *bytes, size_t size,
		   VkShaderStageFlagBits stage, struct fault *fault)
{
	bool done = size >= 4 && wire_load32(bytes) == SpvMagicNumber
			    ? build_copy(program, bytes, size, fault)
			    : build_glsl(program, bytes, size, stage, fault);

	if (!done)
		program_finish(program);
	return done;
}

void program_finish(struct program *program)
{
	struct object *module = (struct object *)program->module;

	if (program->pipeline)
		shell_unlink(&program->pipeline->object, NULL);
	graphics_forget(program->module);
	if (module && !module->dead)
		object_destroy(module);
	object_drop(module);
	reflection_finish(&program->reflection);
	*program = (struct program){ 0 };
}

const char *stage_word(VkShaderStageFlagBits stage)
{
	return stage == VK_SHADER_STAGE_VERTEX_BIT     ? "vertex"
	       : stage == VK_SHADER_STAGE_FRAGMENT_BIT ? "fragment"
						       : "compute";
}

VkShaderStageFlagBits stage_of_name(const char *name)
{
	for (VkShaderStageFlagBits stage = 1; stage <= VK_SHADER_STAGE_COMPUTE_BIT; stage <<= 1)
		for (const char *dot = name; stage & SHELL_STAGES && (dot = strchr(dot, '.'));
		     dot++)
			if (strcspn(dot + 1, ".") == 4 &&
			    strncmp(dot + 1, stage_word(stage), 4) == 0)
				return stage;
	return 0;
}
