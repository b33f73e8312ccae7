/* Tests acceleration structures, ray queries and ray tracing pipelines. */
#include "scene.h"

#include <string.h>

#include "tree.h"

#define TOP_LEVEL VK_ACCELERATION_STRUCTURE_TYPE_TOP_LEVEL_KHR
#define RAYS VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR

static struct kernel open_for_queries(struct gpu *gpu, struct scene *scene)
{
	VkPhysicalDeviceRayQueryFeaturesKHR queries = { STYPE(
		PHYSICAL_DEVICE_RAY_QUERY_FEATURES_KHR) };
	VkPhysicalDeviceAccelerationStructureFeaturesKHR structures = {
		STYPE(PHYSICAL_DEVICE_ACCELERATION_STRUCTURE_FEATURES_KHR), .pNext = &queries
	};

	reopen_with(gpu, NAMES(STRUCTURE_EXTENSIONS, VK_KHR_RAY_QUERY_EXTENSION_NAME), &structures);
	*scene = scene_make(gpu);
	return kernel_make(gpu, &(struct kernel_options){ .spirv = spirv_load("query.comp"),
							  .set_layout = scene->set_layout });
}

TEST(ray_queries_find_each_triangle_of_each_instance)
{
	struct scene scene;
	struct kernel query = open_for_queries(gpu, &scene);

	kernel_run(gpu, &query, scene.set, 0, 1);
	scene_check_hits(&scene);
	scene_destroy(gpu, &scene);
}

TEST(a_compacted_copy_works_through_a_template)
{
	struct scene scene;
	struct kernel query = open_for_queries(gpu, &scene);
	const VkQueryType compacted = VK_QUERY_TYPE_ACCELERATION_STRUCTURE_COMPACTED_SIZE_KHR;
	VkQueryPool pool =
		MAKE(gpu, QueryPool, QUERY_POOL, .queryType = compacted, .queryCount = 1);
	VkCommandBuffer commands = gpu_begin(gpu);
	uint64_t size = 0;

	vkCmdResetQueryPool(commands, pool, 0, 1);
	CALL(vkCmdWriteAccelerationStructuresPropertiesKHR, commands, 1, &scene.top, compacted,
	     pool, 0);
	gpu_finish(gpu, commands);
	CHECK(vkGetQueryPoolResults(gpu->device, pool, 0, 1, sizeof(size), &size, sizeof(size),
				    VK_QUERY_RESULT_64_BIT | VK_QUERY_RESULT_WAIT_BIT));
	assert_in_range(size, 1, scene.top_size);

	VkCopyAccelerationStructureInfoKHR copy = {
		STYPE(COPY_ACCELERATION_STRUCTURE_INFO_KHR), .src = scene.top,
		.dst = structure_make(gpu, TOP_LEVEL, size),
		.mode = VK_COPY_ACCELERATION_STRUCTURE_MODE_COMPACT_KHR
	};
	VkDescriptorUpdateTemplateEntry entry = { .descriptorCount = 1,
						  .descriptorType = STRUCTURE };
	VkDescriptorUpdateTemplate template =
		MAKE(gpu, DescriptorUpdateTemplate, DESCRIPTOR_UPDATE_TEMPLATE,
		     .descriptorUpdateEntryCount = 1, .pDescriptorUpdateEntries = &entry,
		     .descriptorSetLayout = scene.set_layout);

	commands = gpu_begin(gpu);
	CALL(vkCmdCopyAccelerationStructureKHR, commands, &copy);
	gpu_finish(gpu, commands);
	CALL(vkDestroyAccelerationStructureKHR, gpu->device, scene.top, NULL);
	scene.top = copy.dst;
	vkUpdateDescriptorSetWithTemplate(gpu->device, scene.set, template, &scene.top);
	struct node set = NODE(gpu, DESCRIPTOR_SET, scene.set),
		    top = NODE(gpu, ACCELERATION_STRUCTURE_KHR, scene.top);
	const char *path = strstr(top.path, "accel/") ?: "/";

	assert_status(&set, "binding 0", "acceleration_structure %.*s", (int)strlen(path) - 1,
		      path);
	kernel_run(gpu, &query, scene.set, 0, 1);
	scene_check_hits(&scene);
	scene_destroy(gpu, &scene);
}

TEST(the_tree_shows_a_structure_and_what_its_end_does_to_a_recording)
{
	need_gpufs(gpu);
	struct scene scene;
	struct kernel query = open_for_queries(gpu, &scene);
	VkCommandBuffer commands = gpu_begin(gpu);
	struct node top = NODE(gpu, ACCELERATION_STRUCTURE_KHR, scene.top);
	struct node bottom = NODE(gpu, ACCELERATION_STRUCTURE_KHR, scene.bottom);
	struct node recording = NODE(gpu, COMMAND_BUFFER, commands);

	assert_status(&top, "level", "top");
	assert_status(&top, "offset", "256");
	assert_status(&top, "size", "%lu", scene.top_size);
	assert_status(&bottom, "level", "bottom");
	kernel_dispatch(commands, &query, scene.set, 0, 1);
	commands_end(commands);
	assert_status(&recording, "state", "executable");
	scene_destroy(gpu, &scene);
	assert_gone(&top);
	assert_status(&recording, "state", "invalid");
	assert_non_null(strstr(node_value(&recording, "reason"), ", at binding 0 of descpool/"));
}

static VkPipelineShaderStageCreateInfo stage_of(struct gpu *gpu, VkShaderStageFlagBits stage,
						const char *name)
{
	return (VkPipelineShaderStageCreateInfo){ STYPE(PIPELINE_SHADER_STAGE_CREATE_INFO),
						  .stage = stage,
						  .module = shader_make(gpu, spirv_load(name)),
						  .pName = "main" };
}

/* Its groups are the generator, the miss and the hit. It is made by a deferred operation. */
static VkPipeline ray_pipeline_make(struct gpu *gpu, VkPipelineLayout layout)
{
	VkPipelineShaderStageCreateInfo stages[] = {
		stage_of(gpu, VK_SHADER_STAGE_RAYGEN_BIT_KHR, "shoot.rgen"),
		stage_of(gpu, VK_SHADER_STAGE_MISS_BIT_KHR, "miss.rmiss"),
		stage_of(gpu, VK_SHADER_STAGE_CLOSEST_HIT_BIT_KHR, "hit.rchit"),
	};
	VkRayTracingShaderGroupCreateInfoKHR groups[COUNT(stages)];
	VkRayTracingPipelineCreateInfoKHR info = { STYPE(RAY_TRACING_PIPELINE_CREATE_INFO_KHR),
						   .stageCount = COUNT(stages),
						   .pStages = stages,
						   .groupCount = COUNT(groups),
						   .pGroups = groups,
						   .maxPipelineRayRecursionDepth = 1,
						   .layout = layout };
	VkDeferredOperationKHR operation;
	VkPipeline pipeline;

	for (uint32_t i = 0; i < COUNT(groups); i++)
		groups[i] = (VkRayTracingShaderGroupCreateInfoKHR){
			STYPE(RAY_TRACING_SHADER_GROUP_CREATE_INFO_KHR),
			.type = i < 2 ? VK_RAY_TRACING_SHADER_GROUP_TYPE_GENERAL_KHR
				      : VK_RAY_TRACING_SHADER_GROUP_TYPE_TRIANGLES_HIT_GROUP_KHR,
			.generalShader = i < 2 ? i : VK_SHADER_UNUSED_KHR,
			.closestHitShader = i < 2 ? VK_SHADER_UNUSED_KHR : i,
			.anyHitShader = VK_SHADER_UNUSED_KHR,
			.intersectionShader = VK_SHADER_UNUSED_KHR,
		};
	CHECK(CALL(vkCreateDeferredOperationKHR, gpu->device, NULL, &operation));
	VkResult result = CALL(vkCreateRayTracingPipelinesKHR, gpu->device, operation,
			       VK_NULL_HANDLE, 1, &info, NULL, &pipeline);

	if (gpu_is_gpufs(gpu))
		assert_result(result, VK_OPERATION_NOT_DEFERRED_KHR);
	CHECK(CALL(vkDeferredOperationJoinKHR, gpu->device, operation));
	CHECK(CALL(vkGetDeferredOperationResultKHR, gpu->device, operation));
	CALL(vkDestroyDeferredOperationKHR, gpu->device, operation, NULL);
	gpu_own(gpu, VK_OBJECT_TYPE_PIPELINE, (uint64_t)pipeline);
	return pipeline;
}

static VkStridedDeviceAddressRegionKHR table_of(struct gpu *gpu, VkPipeline pipeline,
						uint32_t group)
{
	VkPhysicalDeviceRayTracingPipelinePropertiesKHR limits = { STYPE(
		PHYSICAL_DEVICE_RAY_TRACING_PIPELINE_PROPERTIES_KHR) };
	struct addressed table =
		addressed_make(gpu, VK_BUFFER_USAGE_SHADER_BINDING_TABLE_BIT_KHR, NULL, 256);

	vkGetPhysicalDeviceProperties2(
		gpu->physical, &(VkPhysicalDeviceProperties2){ STYPE(PHYSICAL_DEVICE_PROPERTIES_2),
							       .pNext = &limits });
	uint32_t size = limits.shaderGroupHandleSize;

	CHECK(CALL(vkGetRayTracingShaderGroupHandlesKHR, gpu->device, pipeline, group, 1, size,
		   table.bytes));
	return (VkStridedDeviceAddressRegionKHR){ .deviceAddress = table.address,
						  .stride = size,
						  .size = size };
}

TEST(a_ray_tracing_pipeline_runs_its_hit_and_miss_shaders)
{
	VkPhysicalDeviceRayTracingPipelineFeaturesKHR pipelines = { STYPE(
		PHYSICAL_DEVICE_RAY_TRACING_PIPELINE_FEATURES_KHR) };
	VkPhysicalDeviceAccelerationStructureFeaturesKHR structures = {
		STYPE(PHYSICAL_DEVICE_ACCELERATION_STRUCTURE_FEATURES_KHR), .pNext = &pipelines
	};

	reopen_with(gpu, NAMES(STRUCTURE_EXTENSIONS, VK_KHR_RAY_TRACING_PIPELINE_EXTENSION_NAME),
		    &structures);
	struct scene scene = scene_make(gpu);
	VkPipelineLayout layout = MAKE(gpu, PipelineLayout, PIPELINE_LAYOUT, .setLayoutCount = 1,
				       .pSetLayouts = &scene.set_layout);
	VkPipeline pipeline = ray_pipeline_make(gpu, layout);
	VkStridedDeviceAddressRegionKHR tables[4] = { table_of(gpu, pipeline, 0),
						      table_of(gpu, pipeline, 1),
						      table_of(gpu, pipeline, 2) };
	VkCommandBuffer commands = gpu_begin(gpu);
	struct node shown = NODE(gpu, PIPELINE, pipeline),
		    recording = NODE(gpu, COMMAND_BUFFER, commands);

	vkCmdBindPipeline(commands, RAYS, pipeline);
	vkCmdBindDescriptorSets(commands, RAYS, layout, 0, 1, &scene.set, 0, NULL);
	CALL(vkCmdTraceRaysKHR, commands, &tables[0], &tables[1], &tables[2], &tables[3], GROUP, 1,
	     1);
	commands_end(commands);
	gpu_run(gpu, commands);
	scene_check_hits(&scene);
	assert_status(&shown, "kind", "ray_tracing");
	assert_status(&shown, "stage closest_hit", "main");
	assert_status(&shown, "set 0 binding 0", "acceleration_structure used");
	scene_destroy(gpu, &scene);
	assert_status(&recording, "state", "invalid");
}

TEST(builds_on_the_host_are_not_promised)
{
	VkPhysicalDeviceAccelerationStructureFeaturesKHR features = { STYPE(
		PHYSICAL_DEVICE_ACCELERATION_STRUCTURE_FEATURES_KHR) };

	need_gpufs(gpu);
	reopen_with(gpu, NAMES(STRUCTURE_EXTENSIONS), &features);
	assert_true(features.accelerationStructure);
	assert_false(features.accelerationStructureHostCommands);
	assert_result(
		CALL(vkBuildAccelerationStructuresKHR, gpu->device, VK_NULL_HANDLE, 0, NULL, NULL),
		VK_ERROR_DEVICE_LOST);
	gpu->lost = true;
}
