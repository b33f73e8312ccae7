/* Keeps what is needed to tell which descriptors a pipeline uses. */
#include "gpufs/worker/objects/pipeline.h"

static void keep_code(struct module *module, const void *code, size_t size)
{
	module->size = size & ~(size_t)3;
	if (module->size)
		memcpy(module->code, code, module->size);
}

static void handle_CreateShaderModule(struct call *call)
{
	const VkShaderModuleCreateInfo *info = call->args.CreateShaderModule.pCreateInfo;
	struct module *module = call_create(call, info->codeSize);

	if (module)
		keep_code(module, info->pCode, info->codeSize);
}

static void add_stage(struct pipeline *pipeline, VkShaderStageFlagBits stage, struct module *module,
		      const char *entry)
{
	pipeline->stages = must_have(
		reallocarray(pipeline->stages, pipeline->stage_count + 1, sizeof(struct stage)));
	pipeline->stages[pipeline->stage_count++] =
		(struct stage){ .stage = stage,
				.module = object_hold((struct object *)module),
				.entry = must_have(strdup(entry)) };
}

/* For code that came with no module. */
static void add_code(struct pipeline *pipeline, VkShaderStageFlagBits stage, const void *code,
		     size_t size, const char *entry)
{
	struct module *module = object_new(VK_OBJECT_TYPE_SHADER_MODULE, 0, NULL, size);

	keep_code(module, code, size);
	add_stage(pipeline, stage, module, entry);
	object_destroy(&module->object);
}

static void take_stage(struct call *call, struct pipeline *pipeline,
		       const VkPipelineShaderStageCreateInfo *info)
{
	const VkShaderModuleCreateInfo *code = CHAINED(info->pNext, SHADER_MODULE_CREATE_INFO);
	struct module *module = call_object(call, &info->module);

	if (module || !code)
		add_stage(pipeline, info->stage, module, info->pName);
	else
		add_code(pipeline, info->stage, code->pCode, code->codeSize, info->pName);
}

#ifdef VK_EXT_shader_object
/* A shader object is kept as a pipeline of one stage. */
static void take_shader(struct pipeline *pipeline, const VkShaderCreateInfoEXT *info)
{
	if (info->stage == VK_SHADER_STAGE_COMPUTE_BIT)
		pipeline->bind_point = VK_PIPELINE_BIND_POINT_COMPUTE;
	if (info->codeType == VK_SHADER_CODE_TYPE_SPIRV_EXT)
		add_code(pipeline, info->stage, info->pCode, info->codeSize, info->pName ?: "");
	else
		add_stage(pipeline, info->stage, NULL, info->pName ?: "");
}
#endif

static void take_feedback(struct pipeline *pipeline, const void *next)
{
	const VkPipelineCreationFeedbackCreateInfo *info =
		CHAINED(next, PIPELINE_CREATION_FEEDBACK_CREATE_INFO);

	if (!info)
		return;
	pipeline->feedback_count = (size_t)info->pipelineStageCreationFeedbackCount + 1;
	pipeline->feedback = NEW(VkPipelineCreationFeedback, pipeline->feedback_count);
	pipeline->feedback[0] = *info->pPipelineCreationFeedback;
	for (size_t i = 1; i < pipeline->feedback_count; i++)
		pipeline->feedback[i] = info->pPipelineStageCreationFeedbacks[i - 1];
}

static void handle_GetPipelineFeedbackGPUFS(struct call *call)
{
	struct wire_GetPipelineFeedbackGPUFS *args = &call->args.GetPipelineFeedbackGPUFS;
	const struct pipeline *pipeline = call_object(call, &args->pipeline);

	for (size_t i = 0; i < pipeline->feedback_count && i <= args->stageCount; i++)
		*(i ? &args->pStages[i - 1] : args->pWhole) = pipeline->feedback[i];
}

static void take_compute(struct call *call, struct pipeline *pipeline,
			 const VkComputePipelineCreateInfo *info)
{
	pipeline->bind_point = VK_PIPELINE_BIND_POINT_COMPUTE;
	take_feedback(pipeline, info->pNext);
	take_stage(call, pipeline, &info->stage);
}

static void take_libraries(struct call *call, struct pipeline *pipeline,
			   const VkPipelineLibraryCreateInfoKHR *libraries)
{
	for (uint32_t i = 0; libraries && i < libraries->libraryCount; i++) {
		const struct pipeline *library = call_object(call, &libraries->pLibraries[i]);

		for (uint32_t j = 0; j < library->stage_count; j++)
			add_stage(pipeline, library->stages[j].stage, library->stages[j].module,
				  library->stages[j].entry);
	}
}

static void take_graphics(struct call *call, struct pipeline *pipeline,
			  const VkGraphicsPipelineCreateInfo *info)
{
	take_feedback(pipeline, info->pNext);
	for (uint32_t i = 0; info->pStages && i < info->stageCount; i++)
		take_stage(call, pipeline, &info->pStages[i]);
	take_libraries(call, pipeline, CHAINED(info->pNext, PIPELINE_LIBRARY_CREATE_INFO_KHR));
}

static void take_ray_tracing(struct call *call, struct pipeline *pipeline,
			     const VkRayTracingPipelineCreateInfoKHR *info)
{
	pipeline->bind_point = VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR;
	take_feedback(pipeline, info->pNext);
	for (uint32_t i = 0; i < info->stageCount; i++)
		take_stage(call, pipeline, &info->pStages[i]);
	take_libraries(call, pipeline, info->pLibraryInfo);
}

/* After the driver has made some or all of a batch. */
static void pipelines_adopt(struct call *call)
{
	for (size_t i = 0; i < call->decoder.made.count; i++) {
		if (!*(VkPipeline *)call->decoder.made.items[i].where)
			continue;
		struct pipeline *pipeline = call_adopt(call, i, NULL, 0);

		if (call->number == WIRE_CreateGraphicsPipelines) {
			take_graphics(call, pipeline,
				      &call->args.CreateGraphicsPipelines.pCreateInfos[i]);
		} else if (call->number == WIRE_CreateRayTracingPipelines) {
			take_ray_tracing(call, pipeline,
					 &call->args.CreateRayTracingPipelines.pCreateInfos[i]);
#ifdef VK_EXT_shader_object
		} else if (call->number == WIRE_CreateShaders) {
			take_shader(pipeline, &call->args.CreateShaders.pCreateInfos[i]);
#endif
		} else {
			take_compute(call, pipeline,
				     &call->args.CreateComputePipelines.pCreateInfos[i]);
		}
	}
}

static void pipeline_finish(struct object *object)
{
	struct pipeline *pipeline = (struct pipeline *)object;

	for (uint32_t i = 0; i < pipeline->stage_count; i++) {
		object_drop((struct object *)pipeline->stages[i].module);
		free(pipeline->stages[i].entry);
		reflection_finish(&pipeline->stages[i].reflection);
	}
	free(pipeline->stages);
	free(pipeline->feedback);
}

const struct reflection *stage_reflection(struct stage *stage)
{
	struct fault ignored;

	if (!stage->reflected && stage->module &&
	    !reflect(stage->module->code, stage->module->size, stage->stage, stage->entry,
		     &stage->reflection, &ignored))
		reflection_finish(&stage->reflection);
	stage->reflected = true;
	return &stage->reflection;
}

bool pipeline_uses(struct pipeline *pipeline, uint32_t set, uint32_t binding)
{
	for (uint32_t i = 0; i < pipeline->stage_count; i++) {
		const struct reflected_binding *found =
			reflection_find(stage_reflection(&pipeline->stages[i]), set, binding);

		if (found && found->used)
			return true;
	}
	return false;
}

void pipeline_register(void)
{
	*class_of(VK_OBJECT_TYPE_SHADER_MODULE) =
		(struct object_class){ .word = "shader",
				       .directory = CONTEXT_SHADERS,
				       .size = sizeof(struct module),
				       .destroy = DESTROY(ShaderModule) };
	*class_of(VK_OBJECT_TYPE_PIPELINE) = (struct object_class){ .word = "pipeline",
								    .directory = CONTEXT_PIPELINES,
								    .size = sizeof(struct pipeline),
								    .destroy = DESTROY(Pipeline),
								    .finish = pipeline_finish };
#ifdef VK_EXT_shader_object
	*class_of(VK_OBJECT_TYPE_SHADER_EXT) = *class_of(VK_OBJECT_TYPE_PIPELINE);
	class_of(VK_OBJECT_TYPE_SHADER_EXT)->destroy = DESTROY(Shader);
	call_set_handler(WIRE_CreateShaders, pipelines_adopt);
#endif
	call_set_handler(WIRE_CreateGraphicsPipelines, pipelines_adopt);
	call_set_handler(WIRE_CreateComputePipelines, pipelines_adopt);
	call_set_handler(WIRE_CreateRayTracingPipelines, pipelines_adopt);
	SET_HANDLER(CreateShaderModule);
	SET_HANDLER(GetPipelineFeedbackGPUFS);
}
