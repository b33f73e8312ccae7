/* Tests pipelines, their caches, private data, and queries whose answer may not fit. */
#include "suite.h"

#include <stdlib.h>
#include <string.h>

/* What `kernel` makes of the words 0, 1, 2... when 1 is pushed. */
static const uint32_t *result_of(struct gpu *gpu, const struct kernel *kernel)
{
	struct buffer data = buffer_make(gpu, GROUP, 1);

	kernel_run(gpu, kernel, kernel_set(gpu, kernel, data.handle, data.handle), 1, 1);
	return data.words;
}

TEST(specialization_constants_are_found_by_id_and_offset)
{
	uint32_t values[] = { VK_TRUE, 0xbad, 5 };
	VkSpecializationMapEntry entries[] = { { 3, 8, 4 }, { 99, 4, 4 }, { 7, 0, 4 } };
	VkSpecializationInfo info = { COUNT(entries), entries, sizeof(values), values };
	struct kernel kernel =
		kernel_make(gpu, &(struct kernel_options){ .specialization = &info });

	assert_words(result_of(gpu, &kernel), GROUP, ~1u, -5u);
}

TEST(a_pipeline_outlives_its_shader_module)
{
	struct kernel add = kernel_make(gpu, NULL);

	DESTROY(gpu, add.info.stage.module);
	assert_words(result_of(gpu, &add), GROUP, 1, 1);
}

TEST(a_pipeline_cache_is_saved_loaded_and_merged)
{
	VkPipelineCache cache = MAKE(gpu, PipelineCache, PIPELINE_CACHE);
	VkPipelineCacheHeaderVersionOne header;
	size_t size, too_small = sizeof(header) - 1;

	kernel_make(gpu, &(struct kernel_options){ .cache = cache });
	CHECK(vkGetPipelineCacheData(gpu->device, cache, &size, NULL));
	assert_true(size >= sizeof(header));
	void *data = test_malloc(size);
	assert_result(vkGetPipelineCacheData(gpu->device, cache, &too_small, data), VK_INCOMPLETE);
	assert_int_equal(too_small, 0);
	CHECK(vkGetPipelineCacheData(gpu->device, cache, &size, data));
	memcpy(&header, data, sizeof(header));
	assert_int_equal(header.headerVersion, VK_PIPELINE_CACHE_HEADER_VERSION_ONE);
	assert_int_equal(header.vendorID, gpu->properties.vendorID);
	assert_int_equal(header.deviceID, gpu->properties.deviceID);
	assert_memory_equal(header.pipelineCacheUUID, gpu->properties.pipelineCacheUUID,
			    VK_UUID_SIZE);

	VkPipelineCache loaded = MAKE(gpu, PipelineCache, PIPELINE_CACHE, .initialDataSize = size,
				      .pInitialData = data);
	test_free(data);
	CHECK(vkMergePipelineCaches(gpu->device, loaded, 1, &cache));
	struct kernel add = kernel_make(gpu, &(struct kernel_options){ .cache = loaded });
	assert_words(result_of(gpu, &add), GROUP, 1, 1);
}

/* A batch of three whose second may not be compiled, and is in no cache. */
static void fail_second(struct gpu *gpu, VkPipelineCreateFlags flags, bool third_is_made)
{
	struct kernel add = kernel_make(gpu, NULL);
	VkComputePipelineCreateInfo infos[] = { add.info, add.info, add.info };
	VkSpecializationInfo unseen = { 1, &(VkSpecializationMapEntry){ 3, 0, 4 }, 4,
					&(uint32_t){ 77 } };
	VkPipeline made[3];

	infos[1].flags = flags | VK_PIPELINE_CREATE_FAIL_ON_PIPELINE_COMPILE_REQUIRED_BIT;
	infos[1].stage.pSpecializationInfo = &unseen;
	memset(made, 0xa5, sizeof(made));
	assert_result(vkCreateComputePipelines(gpu->device, VK_NULL_HANDLE, 3, infos, NULL, made),
		      VK_PIPELINE_COMPILE_REQUIRED);
	assert_true(made[0] && !made[1]);
	assert_int_equal(!!made[2], third_is_made);
	for (uint32_t i = 0; i < COUNT(made); i++) {
		add.pipeline = made[i];
		if (made[i])
			assert_words(result_of(gpu, &add), GROUP, 1, 1);
		vkDestroyPipeline(gpu->device, made[i], NULL);
	}
}

TEST(a_batch_of_pipelines_goes_on_after_one_fails)
{
	fail_second(gpu, 0, true);
}

TEST(a_batch_of_pipelines_returns_early_when_asked)
{
	fail_second(gpu, VK_PIPELINE_CREATE_EARLY_RETURN_ON_FAILURE_BIT, false);
}

TEST(pipeline_creation_feedback_comes_back)
{
	struct kernel add = kernel_make(gpu, NULL);
	VkPipelineCreationFeedback whole = { .flags = ~0u }, stage = { 0 };
	VkPipelineCreationFeedbackCreateInfo feedback = {
		STYPE(PIPELINE_CREATION_FEEDBACK_CREATE_INFO), NULL, &whole, 1, &stage
	};

	add.info.pNext = &feedback;
	pipeline_make(gpu, &add.info, VK_NULL_HANDLE);
	assert_int_equal(whole.flags, VK_PIPELINE_CREATION_FEEDBACK_VALID_BIT);
	assert_in_range(whole.duration, 1, PATIENCE);
}

TEST(private_data_is_kept_for_each_object_and_slot)
{
	VkPrivateDataSlot slots[2];
	struct buffer buffer = buffer_make(gpu, 1, 0);
	const struct {
		VkObjectType type;
		uint64_t handle;
	} objects[] = {
		{ VK_OBJECT_TYPE_DEVICE, (uintptr_t)gpu->device },
		{ VK_OBJECT_TYPE_QUEUE, (uintptr_t)gpu->queue },
		{ VK_OBJECT_TYPE_COMMAND_BUFFER,
		  (uintptr_t)commands_make(gpu, gpu->pool, PRIMARY) },
		{ VK_OBJECT_TYPE_DESCRIPTOR_SET,
		  (uint64_t)set_make(gpu, set_layout_make(gpu, STORAGE, 1, 0)) },
		{ VK_OBJECT_TYPE_BUFFER, (uint64_t)buffer.handle },
		{ VK_OBJECT_TYPE_DEVICE_MEMORY, (uint64_t)buffer.memory },
		{ VK_OBJECT_TYPE_FENCE, (uint64_t)gpu->fence },
	};
	uint64_t value;

	for (uint32_t i = 0; i < COUNT(slots); i++)
		slots[i] = MAKE(gpu, PrivateDataSlot, PRIVATE_DATA_SLOT);
	for (uint32_t i = 0; i < COUNT(objects); i++)
		CHECK(vkSetPrivateData(gpu->device, objects[i].type, objects[i].handle, slots[0],
				       UINT64_MAX - i));
	for (uint32_t i = 0; i < COUNT(objects); i++) {
		vkGetPrivateData(gpu->device, objects[i].type, objects[i].handle, slots[0], &value);
		assert_int_equal(value, UINT64_MAX - i);
		vkGetPrivateData(gpu->device, objects[i].type, objects[i].handle, slots[1], &value);
		assert_int_equal(value, 0);
	}
}

TEST(a_short_array_of_extensions_is_filled_and_not_overrun)
{
	VkExtensionProperties extensions[3] = { [2].specVersion = 12345 };
	uint32_t count = 2;

	assert_result(vkEnumerateDeviceExtensionProperties(gpu->physical, NULL, &count, extensions),
		      VK_INCOMPLETE);
	assert_int_equal(count, 2);
	assert_memory_equal(extensions[1].extensionName, "VK_", 3);
	assert_int_equal(extensions[2].specVersion, 12345);
}

TEST(a_chain_of_properties_is_filled_and_keeps_its_links)
{
	VkPhysicalDeviceSubgroupProperties subgroup = { STYPE(
		PHYSICAL_DEVICE_SUBGROUP_PROPERTIES) };
	VkPhysicalDeviceVulkan11Properties v11 = { STYPE(PHYSICAL_DEVICE_VULKAN_1_1_PROPERTIES),
						   &subgroup };
	VkPhysicalDeviceProperties2 all = { STYPE(PHYSICAL_DEVICE_PROPERTIES_2), &v11 };

	vkGetPhysicalDeviceProperties2(gpu->physical, &all);
	assert_ptr_equal(all.pNext, &v11);
	assert_ptr_equal(v11.pNext, &subgroup);
	assert_string_equal(all.properties.deviceName, gpu->properties.deviceName);
	assert_int_not_equal(subgroup.subgroupSize, 0);
	assert_int_equal(subgroup.subgroupSize, v11.subgroupSize);
}
