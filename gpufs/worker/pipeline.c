/* Keeps what is needed to tell which descriptors a pipeline uses. */
#include "gpufs/worker/pipeline.h"

#include "gpufs/worker/handlers.h"

static void keep_code(struct module *module, const VkShaderModuleCreateInfo *info)
{
	module->size = info->codeSize & ~(size_t)3;
	if (module->size)
		memcpy(module->code, info->pCode, module->size);
}

HANDLER(CreateShaderModule)
{
	const VkShaderModuleCreateInfo *info = call->args.CreateShaderModule.pCreateInfo;
	struct module *module = call_create(call, info->codeSize);

	if (module)
		keep_code(module, info);
}

static void add_stage(struct pipeline *pipeline, VkShaderStageFlagBits stage, struct module *module,
		      const char *entry)
{
	pipeline->stages = must_have(
		reallocarray(pipeline->stages, pipeline->stage_count + 1, sizeof(struct stage)));
	pipeline->stages[pipeline->stage_count++] =
		(struct stage){ stage, object_hold((struct object *)module),
				must_have(strdup(entry)) };
}

static void take_stage(struct call *call, struct pipeline *pipeline,
		       const VkPipelineShaderStageCreateInfo *info)
{
	const VkShaderModuleCreateInfo *code = CHAINED(info->pNext, SHADER_MODULE_CREATE_INFO);
	struct module *module = call_object(call, &info->module);

	if (module || !code) {
		add_stage(pipeline, info->stage, module, info->pName);
		return;
	}
	module = object_new(VK_OBJECT_TYPE_SHADER_MODULE, 0, NULL, code->codeSize);
	keep_code(module, code);
	add_stage(pipeline, info->stage, module, info->pName);
	object_destroy(&module->object);
}

static void take_graphics(struct call *call, struct pipeline *pipeline,
			  const VkGraphicsPipelineCreateInfo *info)
{
	const VkPipelineLibraryCreateInfoKHR *libraries =
		CHAINED(info->pNext, PIPELINE_LIBRARY_CREATE_INFO_KHR);

	for (uint32_t i = 0; info->pStages && i < info->stageCount; i++)
		take_stage(call, pipeline, &info->pStages[i]);
	for (uint32_t i = 0; libraries && i < libraries->libraryCount; i++) {
		const struct pipeline *library = call_object(call, &libraries->pLibraries[i]);

		for (uint32_t j = 0; j < library->stage_count; j++)
			add_stage(pipeline, library->stages[j].stage, library->stages[j].module,
				  library->stages[j].entry);
	}
}

void pipelines_adopt(struct call *call)
{
	for (size_t i = 0; i < call->decoder.made.count; i++) {
		if (!*(VkPipeline *)call->decoder.made.items[i].where)
			continue;
		struct pipeline *pipeline = call_adopt(call, i, NULL, 0);

		if (call->number == WIRE_CreateGraphicsPipelines) {
			take_graphics(call, pipeline,
				      &call->args.CreateGraphicsPipelines.pCreateInfos[i]);
		} else {
			pipeline->bind_point = VK_PIPELINE_BIND_POINT_COMPUTE;
			take_stage(call, pipeline,
				   &call->args.CreateComputePipelines.pCreateInfos[i].stage);
		}
	}
}

void pipeline_finish(struct object *object)
{
	struct pipeline *pipeline = (struct pipeline *)object;

	for (uint32_t i = 0; i < pipeline->stage_count; i++) {
		object_drop((struct object *)pipeline->stages[i].module);
		free(pipeline->stages[i].entry);
		reflection_finish(&pipeline->stages[i].reflection);
	}
	free(pipeline->stages);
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
