/* Tests that work of each kind reaches the device, and that its results come back. */
#include <pthread.h>

#include "gpufs/vfio/venus/ring.h"
#include "tests/vfio/rig.h"

#include "collatz.comp.h"

#define GROUP 64

struct kernel {
	VkDescriptorSetLayout set_layout;
	VkPipelineLayout layout;
	VkPipeline pipeline;
	VkDescriptorPool pool;
};

static struct kernel kernel_new(struct rig *rig, uint32_t sets, uint32_t descriptors)
{
	VkDescriptorSetLayoutBinding binding = { 0, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1,
						 VK_SHADER_STAGE_COMPUTE_BIT };
	VkDescriptorSetLayoutCreateInfo set_layout = { STYPE(DESCRIPTOR_SET_LAYOUT_CREATE_INFO),
						       .bindingCount = 1, .pBindings = &binding };
	VkShaderModuleCreateInfo code = { STYPE(SHADER_MODULE_CREATE_INFO),
					  .codeSize = sizeof(collatz_code), .pCode = collatz_code };
	VkDescriptorPoolSize size = { binding.descriptorType, descriptors };
	VkDescriptorPoolCreateInfo pool = { STYPE(DESCRIPTOR_POOL_CREATE_INFO), .maxSets = sets,
					    .poolSizeCount = 1, .pPoolSizes = &size };
	struct kernel kernel;
	VkPipelineLayoutCreateInfo layout = { STYPE(PIPELINE_LAYOUT_CREATE_INFO),
					      .setLayoutCount = 1,
					      .pSetLayouts = &kernel.set_layout };
	VkComputePipelineCreateInfo pipeline = {
		STYPE(COMPUTE_PIPELINE_CREATE_INFO),
		.stage = { STYPE(PIPELINE_SHADER_STAGE_CREATE_INFO),
			   .stage = VK_SHADER_STAGE_COMPUTE_BIT, .pName = "main" },
	};
	VkDevice device = rig->device;

	CHECK(rig->vk->CreateDescriptorSetLayout(device, &set_layout, NULL, &kernel.set_layout));
	CHECK(rig->vk->CreatePipelineLayout(device, &layout, NULL, &kernel.layout));
	CHECK(rig->vk->CreateShaderModule(device, &code, NULL, &pipeline.stage.module));
	pipeline.layout = kernel.layout;
	CHECK(rig->vk->CreateComputePipelines(device, NULL, 1, &pipeline, NULL, &kernel.pipeline));
	rig->vk->DestroyShaderModule(device, pipeline.stage.module, NULL);
	CHECK(rig->vk->CreateDescriptorPool(device, &pool, NULL, &kernel.pool));
	return kernel;
}

static VkResult kernel_set(struct rig *rig, const struct kernel *kernel, VkDescriptorSet *set)
{
	VkDescriptorSetAllocateInfo info = { STYPE(DESCRIPTOR_SET_ALLOCATE_INFO), NULL,
					     kernel->pool, 1, &kernel->set_layout };

	return rig->vk->AllocateDescriptorSets(rig->device, &info, set);
}

static uint32_t collatz_steps(uint32_t n)
{
	uint32_t steps = 0;

	for (; n > 1; steps++)
		n = n % 2 ? 3 * n + 1 : n / 2;
	return steps;
}

static void check_collatz(struct rig *rig, const struct kernel *kernel, VkDescriptorSet set,
			  uint32_t count)
{
	struct buffer buffer = buffer_new(rig, count * sizeof(uint32_t));
	VkDescriptorBufferInfo target = { buffer.handle, 0, VK_WHOLE_SIZE };
	VkWriteDescriptorSet write = { STYPE(WRITE_DESCRIPTOR_SET), .dstSet = set,
				       .descriptorCount = 1,
				       .descriptorType = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
				       .pBufferInfo = &target };

	for (uint32_t i = 0; i < count; i++)
		buffer.words[i] = i;
	buffer_mirror(rig, &buffer, MIRROR_TO_DEVICE);
	rig->vk->UpdateDescriptorSets(rig->device, 1, &write, 0, NULL);
	VkCommandBuffer commands = rig_begin(rig);

	rig->vk->CmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, kernel->pipeline);
	rig->vk->CmdBindDescriptorSets(commands, VK_PIPELINE_BIND_POINT_COMPUTE, kernel->layout, 0,
				       1, &set, 0, NULL);
	rig->vk->CmdDispatch(commands, count / GROUP, 1, 1);
	CHECK(rig_run(rig));
	buffer_mirror(rig, &buffer, MIRROR_TO_CLIENT);
	for (uint32_t i = 0; i < count; i++)
		EXPECT(buffer.words[i] == collatz_steps(i));
	buffer_free(rig, &buffer);
}

TEST(compute)
{
	struct rig rig = rig_open(trial->connections[0]);
	/* Puts the job's buffer at an offset in its slab. */
	struct buffer before = buffer_new(&rig, 4096);
	struct kernel kernel = kernel_new(&rig, 1, 1);
	VkDescriptorSet set;

	CHECK(kernel_set(&rig, &kernel, &set));
	check_collatz(&rig, &kernel, set, 16384);
	buffer_mirror(&rig, &before, MIRROR_TO_CLIENT);
	EXPECT(all_words_are(before.words, before.size, 0));
	rig_close(&rig);
}

/* The host may refuse a set that its pool has no room for. One that it grants must work. */
TEST(short_pool)
{
	struct rig rig = rig_open(trial->connections[0]);
	struct kernel kernel = kernel_new(&rig, 4, 2);
	VkDescriptorSet set;

	for (int round = 0; round < 2; round++) {
		for (int i = 0; i < 4; i++) {
			VkResult result = kernel_set(&rig, &kernel, &set);

			if (result == VK_SUCCESS)
				check_collatz(&rig, &kernel, set, GROUP);
			else
				EXPECT(i >= 2 && result == VK_ERROR_OUT_OF_POOL_MEMORY && !set);
		}
		CHECK(rig.vk->ResetDescriptorPool(rig.device, kernel.pool, 0));
	}
	rig_close(&rig);
}

/* Many laps of the ring, then one command and one reply that are each larger than it. */
TEST(long_messages)
{
	enum {
		COUNT = 40000
	};
	static VkBufferCopy regions[COUNT];
	static uint64_t stamps[COUNT];
	VkQueryPoolCreateInfo info = { STYPE(QUERY_POOL_CREATE_INFO),
				       .queryType = VK_QUERY_TYPE_TIMESTAMP, .queryCount = COUNT };
	struct rig rig = rig_open(trial->connections[0]);
	struct buffer from = buffer_new(&rig, COUNT * 4), to = buffer_new(&rig, COUNT * 4);
	VkCommandBuffer commands = rig_begin(&rig);
	VkQueryPool queries;

	CHECK(rig.vk->CreateQueryPool(rig.device, &info, NULL, &queries));
	rig.vk->CmdResetQueryPool(commands, queries, 0, COUNT);
	for (uint32_t i = 0; i < COUNT; i++) {
		rig.vk->CmdFillBuffer(commands, from.handle, 4 * i, 4, i);
		rig.vk->CmdWriteTimestamp(commands, VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT, queries, i);
		regions[i] = (VkBufferCopy){ 4 * i, 4 * (COUNT - 1 - i), 4 };
	}
	CHECK(rig_run(&rig));
	rig.vk->CmdCopyBuffer(rig_begin(&rig), from.handle, to.handle, COUNT, regions);
	CHECK(rig_run(&rig));
	buffer_mirror(&rig, &to, MIRROR_TO_CLIENT);
	CHECK(rig.vk->GetQueryPoolResults(rig.device, queries, 0, COUNT, sizeof(stamps), stamps, 8,
					  VK_QUERY_RESULT_64_BIT | VK_QUERY_RESULT_WAIT_BIT));
	for (uint32_t i = 0; i < COUNT; i++)
		EXPECT(to.words[i] == COUNT - 1 - i && stamps[i] && stamps[i] >= stamps[0]);
	rig_close(&rig);
}

static void *wait_for_fence(void *argument)
{
	struct rig *rig = argument;

	CHECK(rig->vk->WaitForFences(rig->device, 1, &rig->fence, true, UINT64_MAX));
	return NULL;
}

/* More threads wait than there are rings, for a signal that has yet to go down one. */
TEST(waits)
{
	struct rig rig = rig_open(trial->connections[0]);
	VkSemaphoreTypeCreateInfo type = { STYPE(SEMAPHORE_TYPE_CREATE_INFO),
					   .semaphoreType = VK_SEMAPHORE_TYPE_TIMELINE };
	VkSemaphoreCreateInfo info = { STYPE(SEMAPHORE_CREATE_INFO), &type };
	VkSemaphoreSignalInfo signal = { STYPE(SEMAPHORE_SIGNAL_INFO), .value = 7 };
	VkTimelineSemaphoreSubmitInfo values = { STYPE(TIMELINE_SEMAPHORE_SUBMIT_INFO), NULL, 1,
						 &signal.value };
	VkPipelineStageFlags stage = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
	VkSubmitInfo submit = { STYPE(SUBMIT_INFO), &values, 1, &signal.semaphore, &stage };
	pthread_t threads[VENUS_RINGS + 2];
	uint64_t value;

	CHECK(rig.vk->CreateSemaphore(rig.device, &info, NULL, &signal.semaphore));
	CHECK(rig.vk->QueueSubmit(rig.queue, 1, &submit, rig.fence));
	for (size_t i = 0; i < COUNT_OF(threads); i++)
		EXPECT(pthread_create(&threads[i], NULL, wait_for_fence, &rig) == 0);
	EXPECT(rig.vk->WaitForFences(rig.device, 1, &rig.fence, true, SECOND) == VK_TIMEOUT);
	EXPECT(rig.vk->GetFenceStatus(rig.device, rig.fence) == VK_NOT_READY);
	CHECK(rig.vk->SignalSemaphore(rig.device, &signal));
	for (size_t i = 0; i < COUNT_OF(threads); i++)
		pthread_join(threads[i], NULL);
	CHECK(rig.vk->GetFenceStatus(rig.device, rig.fence));
	CHECK(rig.vk->GetSemaphoreCounterValue(rig.device, signal.semaphore, &value));
	EXPECT(value == signal.value);
	rig_close(&rig);
}

/* A struct that the device cannot decode is left alone, and those around it are filled in. */
TEST(offers)
{
	struct rig rig = rig_open(trial->connections[0]);
	VkPhysicalDeviceVulkan12Features last = { STYPE(PHYSICAL_DEVICE_VULKAN_1_2_FEATURES) };
	VkPhysicalDeviceMeshShaderFeaturesEXT mesh = {
		STYPE(PHYSICAL_DEVICE_MESH_SHADER_FEATURES_EXT), &last
	};
	VkPhysicalDeviceFeatures2 features = { STYPE(PHYSICAL_DEVICE_FEATURES_2), &mesh };
	VkExtensionProperties extensions[256];
	VkPhysicalDeviceProperties properties;
	VkPhysicalDevice physical = rig.engine->physical;
	uint32_t count = 1;
	bool has_mesh = false;

	EXPECT(rig.vk->EnumerateDeviceExtensionProperties(physical, NULL, &count, extensions) ==
	       VK_INCOMPLETE);
	count = COUNT_OF(extensions);
	CHECK(rig.vk->EnumerateDeviceExtensionProperties(physical, NULL, &count, extensions));
	for (uint32_t i = 0; i < count; i++) {
		EXPECT(strcmp(extensions[i].extensionName, "VK_EXT_external_memory_host") != 0);
		has_mesh |= strcmp(extensions[i].extensionName, "VK_EXT_mesh_shader") == 0;
	}
	rig.vk->GetPhysicalDeviceFeatures2(physical, &features);
	EXPECT(last.timelineSemaphore && features.features.robustBufferAccess);
	EXPECT(mesh.meshShader == has_mesh && !rig.vk->CmdDrawMeshTasks);
	rig.vk->GetPhysicalDeviceProperties(physical, &properties);
	EXPECT(VK_API_VERSION_MINOR(properties.apiVersion) == 3);
	rig_close(&rig);
}
