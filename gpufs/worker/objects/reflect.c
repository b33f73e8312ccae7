/* Reads a SPIR-V module's interface, with SPIRV-Cross. */
#include "gpufs/worker/objects/reflect.h"

#include <spirv_cross_c.h>
#include <stdlib.h>

#include "gpufs/worker/objects/worker.h"

static const struct {
	spvc_resource_type resource;
	VkDescriptorType type, texel_type;
} descriptor_types[] = {
	{ SPVC_RESOURCE_TYPE_STORAGE_BUFFER, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER },
	{ SPVC_RESOURCE_TYPE_UNIFORM_BUFFER, VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER },
	{ SPVC_RESOURCE_TYPE_SEPARATE_SAMPLERS, VK_DESCRIPTOR_TYPE_SAMPLER },
	{ SPVC_RESOURCE_TYPE_SUBPASS_INPUT, VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT },
	{ SPVC_RESOURCE_TYPE_STORAGE_IMAGE, VK_DESCRIPTOR_TYPE_STORAGE_IMAGE,
	  VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER },
	{ SPVC_RESOURCE_TYPE_SAMPLED_IMAGE, VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER,
	  VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER },
	{ SPVC_RESOURCE_TYPE_SEPARATE_IMAGE, VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE,
	  VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER },
	{ SPVC_RESOURCE_TYPE_ACCELERATION_STRUCTURE,
	  VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR },
};

static SpvExecutionModel model_of(VkShaderStageFlagBits stage)
{
	/* In the order of the stages' bits. */
	static const SpvExecutionModel models[] = {
		SpvExecutionModelVertex,
		SpvExecutionModelTessellationControl,
		SpvExecutionModelTessellationEvaluation,
		SpvExecutionModelGeometry,
		SpvExecutionModelFragment,
		SpvExecutionModelGLCompute,
		SpvExecutionModelTaskEXT,
		SpvExecutionModelMeshEXT,
		SpvExecutionModelRayGenerationKHR,
		SpvExecutionModelAnyHitKHR,
		SpvExecutionModelClosestHitKHR,
		SpvExecutionModelMissKHR,
		SpvExecutionModelIntersectionKHR,
		SpvExecutionModelCallableKHR,
	};
	size_t bit = ffs(stage) - 1;

	return bit < COUNT_OF(models) ? models[bit] : SpvExecutionModelMax;
}

static bool choose_entry(spvc_compiler compiler, VkShaderStageFlagBits stage, const char *entry,
			 struct reflection *reflection)
{
	const spvc_entry_point *points;
	size_t count;

	if (spvc_compiler_get_entry_points(compiler, &points, &count) != SPVC_SUCCESS)
		return false;
	for (size_t i = 0; i < count; i++) {
		if (points[i].execution_model != model_of(stage) ||
		    (entry && strcmp(entry, points[i].name) != 0))
			continue;
		reflection->entry = must_have(strdup(points[i].name));
		return spvc_compiler_set_entry_point(compiler, points[i].name, model_of(stage)) ==
		       SPVC_SUCCESS;
	}
	return false;
}

static uint32_t constant_value(spvc_compiler compiler, SpvId id)
{
	spvc_constant constant = spvc_compiler_get_constant_handle(compiler, id);

	return constant ? spvc_constant_get_scalar_u32(constant, 0, 0) : 0;
}

static uint32_t array_length(spvc_compiler compiler, spvc_type type, unsigned dimension)
{
	SpvId length = spvc_type_get_array_dimension(type, dimension);

	return spvc_type_array_dimension_is_literal(type, dimension)
		       ? length
		       : constant_value(compiler, length);
}

static size_t block_size(spvc_compiler compiler, const spvc_reflected_resource *resource)
{
	size_t size = 0;

	spvc_compiler_get_declared_struct_size(
		compiler, spvc_compiler_get_type_handle(compiler, resource->base_type_id), &size);
	return size;
}

/* Variables may share a binding, to see one buffer as several types. */
static void add_binding(spvc_compiler compiler, const spvc_reflected_resource *resource,
			size_t kind, bool used, struct reflection *reflection)
{
	spvc_type type = spvc_compiler_get_type_handle(compiler, resource->type_id);
	struct reflected_binding found = {
		.set = spvc_compiler_get_decoration(compiler, resource->id,
						    SpvDecorationDescriptorSet),
		.binding =
			spvc_compiler_get_decoration(compiler, resource->id, SpvDecorationBinding),
		.count = 1,
		.type = descriptor_types[kind].type,
	};
	struct reflected_binding *known =
		(void *)reflection_find(reflection, found.set, found.binding);

	for (unsigned i = 0; i < spvc_type_get_num_array_dimensions(type); i++)
		found.count *= array_length(compiler, type, i);
	if (descriptor_types[kind].texel_type &&
	    spvc_type_get_image_dimension(type) == SpvDimBuffer)
		found.type = descriptor_types[kind].texel_type;
	if (!known) {
		reflection->bindings = must_have(reallocarray(
			reflection->bindings, reflection->binding_count + 1, sizeof(found)));
		known = &reflection->bindings[reflection->binding_count++];
		*known = found;
	}
	if (used && spvc_type_get_basetype(type) == SPVC_BASETYPE_STRUCT)
		known->least_bytes = MAX(known->least_bytes, block_size(compiler, resource));
	known->used |= used;
}

static void add_resources(spvc_compiler compiler, spvc_resources resources, bool used,
			  struct reflection *reflection)
{
	const spvc_reflected_resource *list;
	size_t count = 0;

	for (size_t kind = 0; kind < COUNT_OF(descriptor_types); kind++) {
		spvc_resources_get_resource_list_for_type(
			resources, descriptor_types[kind].resource, &list, &count);
		for (size_t i = 0; i < count; i++)
			add_binding(compiler, &list[i], kind, used, reflection);
	}
	spvc_resources_get_resource_list_for_type(resources, SPVC_RESOURCE_TYPE_PUSH_CONSTANT,
						  &list, &count);
	if (count) {
		reflection->push_bytes = WIRE_PAD(block_size(compiler, list));
		reflection->push_used = used;
	}
}

/* A matrix or an array takes a location for each column or element. */
static void add_location(spvc_compiler compiler, const spvc_reflected_resource *resource,
			 bool input, struct reflection *reflection)
{
	spvc_type type = spvc_compiler_get_type_handle(compiler, resource->type_id);
	spvc_basetype base = spvc_type_get_basetype(type);
	uint64_t at = spvc_compiler_get_decoration(compiler, resource->id, SpvDecorationLocation);
	uint64_t count = spvc_type_get_columns(type);
	unsigned width = spvc_type_get_vector_size(type);
	/* Formats of 32-bit numbers come in threes: unsigned, signed and floating. */
	int number_kind = base == SPVC_BASETYPE_UINT32	? 0
			  : base == SPVC_BASETYPE_INT32 ? 1
			  : base == SPVC_BASETYPE_FP32	? 2
							: -1;

	for (unsigned i = 0; i < spvc_type_get_num_array_dimensions(type); i++)
		count *= array_length(compiler, type, i);
	reflection->has_odd_input |= input && (number_kind < 0 || at + count > LOCATIONS_MAX);
	for (; count && at < LOCATIONS_MAX; count--, at++) {
		*(input ? &reflection->input_mask : &reflection->output_mask) |= 1u << at;
		if (input)
			reflection->inputs[at] =
				(struct reflected_input){ .format = VK_FORMAT_R32_UINT +
								    3 * (width - 1) + number_kind,
							  .bytes = 4 * width };
	}
}

static void add_locations(spvc_compiler compiler, spvc_resources resources, bool input,
			  struct reflection *reflection)
{
	const spvc_reflected_resource *list;
	size_t count = 0;

	spvc_resources_get_resource_list_for_type(
		resources, input ? SPVC_RESOURCE_TYPE_STAGE_INPUT : SPVC_RESOURCE_TYPE_STAGE_OUTPUT,
		&list, &count);
	for (size_t i = 0; i < count; i++)
		if (spvc_compiler_has_decoration(compiler, list[i].id, SpvDecorationLocation))
			add_location(compiler, &list[i], input, reflection);
}

static void read_local_size(spvc_compiler compiler, uint32_t size[3])
{
	spvc_specialization_constant special[3];

	spvc_compiler_get_work_group_size_specialization_constants(compiler, &special[0],
								   &special[1], &special[2]);
	for (unsigned i = 0; i < 3; i++) {
		SpvId id = special[i].id
				   ?: spvc_compiler_get_execution_mode_argument_by_index(
					      compiler, SpvExecutionModeLocalSizeId, i);

		size[i] = id ? constant_value(compiler, id)
			     : spvc_compiler_get_execution_mode_argument_by_index(
				       compiler, SpvExecutionModeLocalSize, i);
	}
}

static int compare_bindings(const void *left, const void *right)
{
	const struct reflected_binding *a = left, *b = right;

	return a->set != b->set ? (a->set > b->set) - (a->set < b->set)
				: (a->binding > b->binding) - (a->binding < b->binding);
}

static bool read_module(spvc_context context, spvc_parsed_ir module, VkShaderStageFlagBits stage,
			const char *entry, struct reflection *reflection, struct fault *fault)
{
	spvc_compiler compiler;
	spvc_resources all, active;
	spvc_set variables;

	if (spvc_context_create_compiler(context, SPVC_BACKEND_NONE, module,
					 SPVC_CAPTURE_MODE_TAKE_OWNERSHIP, &compiler))
		return false;
	if (!choose_entry(compiler, stage, entry, reflection))
		return refuse(fault, EINVAL, "the SPIR-V has no %s entry point",
			      stage == VK_SHADER_STAGE_COMPUTE_BIT ? "compute" : "such");
	if (spvc_compiler_create_shader_resources(compiler, &all) ||
	    spvc_compiler_get_active_interface_variables(compiler, &variables) ||
	    spvc_compiler_create_shader_resources_for_active_variables(compiler, &active,
								       variables))
		return false;
	add_resources(compiler, all, false, reflection);
	add_resources(compiler, active, true, reflection);
	add_locations(compiler, all, true, reflection);
	add_locations(compiler, all, false, reflection);
	if (reflection->bindings)
		qsort(reflection->bindings, reflection->binding_count,
		      sizeof(*reflection->bindings), compare_bindings);
	read_local_size(compiler, reflection->local_size);
	return true;
}

bool reflect(const uint32_t *code, size_t size, VkShaderStageFlagBits stage, const char *entry,
	     struct reflection *reflection, struct fault *fault)
{
	spvc_context context;
	spvc_parsed_ir module;

	*reflection = (struct reflection){ 0 };
	fault->code = 0;
	if (spvc_context_create(&context))
		must_have(NULL);
	bool done = !spvc_context_parse_spirv(context, code, size / 4, &module) &&
		    read_module(context, module, stage, entry, reflection, fault);

	if (!done && !fault->code)
		fault_set(fault, EINVAL, "the SPIR-V cannot be read: %s",
			  spvc_context_get_last_error_string(context));
	spvc_context_destroy(context);
	return done;
}

void reflection_finish(struct reflection *reflection)
{
	free(reflection->entry);
	free(reflection->bindings);
	*reflection = (struct reflection){ 0 };
}

const struct reflected_binding *reflection_find(const struct reflection *reflection, uint32_t set,
						uint32_t binding)
{
	for (size_t i = 0; i < reflection->binding_count; i++)
		if (reflection->bindings[i].set == set &&
		    reflection->bindings[i].binding == binding)
			return &reflection->bindings[i];
	return NULL;
}
