/* Tests the commands of Vulkan 1.4, and shader objects. */
#include "suite.h"

#include <stdlib.h>

#define STAGE VK_SHADER_STAGE_COMPUTE_BIT

static void push_word(const struct gpu *gpu, VkCommandBuffer commands, VkPipelineLayout layout,
		      uint32_t word)
{
	VkPushConstantsInfo info = { STYPE(PUSH_CONSTANTS_INFO), NULL, layout, STAGE, 0, 4, &word };

	DEVICE_CALL(gpu, vkCmdPushConstants2)(commands, &info);
}

static void bind_set(const struct gpu *gpu, VkCommandBuffer commands, VkPipelineLayout layout,
		     VkDescriptorSet set)
{
	VkBindDescriptorSetsInfo info = {
		STYPE(BIND_DESCRIPTOR_SETS_INFO), NULL, STAGE, layout, 0, 1, &set
	};

	DEVICE_CALL(gpu, vkCmdBindDescriptorSets2)(commands, &info);
}

TEST(vulkan_1_4_binds_pushes_and_maps_with_structs)
{
	need_extension(gpu, VK_KHR_MAINTENANCE_6_EXTENSION_NAME);
	assert_true(gpu->properties.apiVersion >= VK_API_VERSION_1_4);
	struct kernel bound = kernel_make(gpu, NULL);
	struct kernel pushed = kernel_make(
		gpu, &(struct kernel_options){
			     .set_layout = set_layout_make(
				     gpu, STORAGE, 2,
				     VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT) });
	struct buffer data = buffer_make(gpu, GROUP, 1);
	VkDescriptorBufferInfo whole = { data.handle, 0, VK_WHOLE_SIZE };
	VkWriteDescriptorSet writes[] = { write_of_buffer(NULL, 0, STORAGE, &whole),
					  write_of_buffer(NULL, 1, STORAGE, &whole) };
	VkPushDescriptorSetInfo push = { STYPE(PUSH_DESCRIPTOR_SET_INFO),
					 NULL,
					 STAGE,
					 pushed.layout,
					 0,
					 COUNT(writes),
					 writes };
	VkMemoryMapInfo map = { STYPE(MEMORY_MAP_INFO), NULL, 0, data.memory, 16, VK_WHOLE_SIZE };
	VkCommandBuffer commands = gpu_begin(gpu);
	void *tail;

	CHECK(DEVICE_CALL(gpu, vkUnmapMemory2)(
		gpu->device,
		&(VkMemoryUnmapInfo){ STYPE(MEMORY_UNMAP_INFO), .memory = data.memory }));
	vkCmdBindPipeline(commands, COMPUTE, bound.pipeline);
	bind_set(gpu, commands, bound.layout, kernel_set(gpu, &bound, data.handle, data.handle));
	push_word(gpu, commands, bound.layout, 100);
	vkCmdDispatch(commands, 1, 1, 1);
	commands_barrier(commands);
	vkCmdBindPipeline(commands, COMPUTE, pushed.pipeline);
	DEVICE_CALL(gpu, vkCmdPushDescriptorSet2)(commands, &push);
	push_word(gpu, commands, pushed.layout, 20);
	vkCmdDispatch(commands, 1, 1, 1);
	gpu_finish(gpu, commands);
	CHECK(DEVICE_CALL(gpu, vkMapMemory2)(gpu->device, &map, &tail));
	assert_words(tail, GROUP - 4, 124, 1);
}

TEST(vulkan_1_4_properties_fill_the_arrays_that_they_point_to)
{
	VkImageLayout layouts[64] = { 0 };
	VkPhysicalDeviceVulkan14Properties core = { STYPE(PHYSICAL_DEVICE_VULKAN_1_4_PROPERTIES) };
	VkPhysicalDeviceProperties2 all = { STYPE(PHYSICAL_DEVICE_PROPERTIES_2), &core };
	bool has_general = false;

	need_extension(gpu, VK_EXT_HOST_IMAGE_COPY_EXTENSION_NAME);
	vkGetPhysicalDeviceProperties2(gpu->physical, &all);
	assert_in_range(core.copySrcLayoutCount, 1, COUNT(layouts) - 1);
	core.pCopySrcLayouts = layouts;
	vkGetPhysicalDeviceProperties2(gpu->physical, &all);
	for (uint32_t i = 0; i < core.copySrcLayoutCount; i++)
		has_general |= layouts[i] == VK_IMAGE_LAYOUT_GENERAL;
	assert_true(has_general);
	assert_int_equal(layouts[core.copySrcLayoutCount], 0);
}

TEST(a_shader_object_runs_from_spirv_and_from_its_binary)
{
	need_extension(gpu, VK_EXT_SHADER_OBJECT_EXTENSION_NAME);
	struct kernel add = kernel_make(gpu, NULL);
	struct buffer data = buffer_make(gpu, GROUP, 1);
	VkShaderCreateInfoEXT info = { STYPE(SHADER_CREATE_INFO_EXT),
				       .stage = STAGE,
				       .codeType = VK_SHADER_CODE_TYPE_SPIRV_EXT,
				       .codeSize = spirv_add().size,
				       .pCode = spirv_add().code,
				       .pName = "main",
				       .setLayoutCount = 1,
				       .pSetLayouts = &add.set_layout,
				       .pushConstantRangeCount = 1,
				       .pPushConstantRanges =
					       &(VkPushConstantRange){ STAGE, 0, 16 } };
	PFN_vkGetShaderBinaryDataEXT get_binary = DEVICE_CALL(gpu, vkGetShaderBinaryDataEXT);
	VkShaderEXT shaders[2];

	CHECK(DEVICE_CALL(gpu, vkCreateShadersEXT)(gpu->device, 1, &info, NULL, &shaders[0]));
	CHECK(get_binary(gpu->device, shaders[0], &info.codeSize, NULL));
	void *binary = malloc(info.codeSize);
	CHECK(get_binary(gpu->device, shaders[0], &info.codeSize, binary));
	info.codeType = VK_SHADER_CODE_TYPE_BINARY_EXT;
	info.pCode = binary;
	CHECK(DEVICE_CALL(gpu, vkCreateShadersEXT)(gpu->device, 1, &info, NULL, &shaders[1]));
	free(binary);

	VkCommandBuffer commands = gpu_begin(gpu);
	bind_set(gpu, commands, add.layout, kernel_set(gpu, &add, data.handle, data.handle));
	for (uint32_t i = 0; i < COUNT(shaders); i++) {
		DEVICE_CALL(gpu, vkCmdBindShadersEXT)(commands, 1, &info.stage, &shaders[i]);
		push_word(gpu, commands, add.layout, 10 + i);
		vkCmdDispatch(commands, 1, 1, 1);
		commands_barrier(commands);
	}
	gpu_finish(gpu, commands);
	assert_words(data.words, GROUP, 21, 1);
	for (uint32_t i = 0; i < COUNT(shaders); i++)
		DEVICE_CALL(gpu, vkDestroyShaderEXT)(gpu->device, shaders[i], NULL);
}

TEST(memory_keeps_its_contents_when_its_priority_changes)
{
	need_extension(gpu, VK_EXT_PAGEABLE_DEVICE_LOCAL_MEMORY_EXTENSION_NAME);
	for (size_t words = GROUP; words <= MIB; words *= 128) {
		struct kernel add = kernel_make(gpu, NULL);
		struct buffer data = buffer_make(gpu, words, 1);

		DEVICE_CALL(gpu, vkSetDeviceMemoryPriorityEXT)(gpu->device, data.memory, 0);
		kernel_run(gpu, &add, kernel_set(gpu, &add, data.handle, data.handle), 9, 1);
		assert_words(data.words, GROUP, 9, 1);
	}
}
