/* An ordinary Vulkan program: counts Collatz steps on a device, and checks them on the CPU. */
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <vulkan/vulkan.h>

#include "collatz.comp.h"

#define NUMBERS 65536
#define GROUP_SIZE 64

#define CHECK(call) check(call, #call)

struct job {
	VkInstance instance;
	VkPhysicalDevice physical;
	uint32_t family;
	VkDevice device;
	VkBuffer buffer;
	VkDeviceMemory memory;
	uint32_t *numbers;
	VkDescriptorSetLayout set_layout;
	VkPipelineLayout layout;
	VkPipeline pipeline;
	VkDescriptorPool descriptor_pool;
	VkDescriptorSet set;
	VkCommandPool command_pool;
	VkCommandBuffer commands;
};

static _Noreturn void die(const char *message)
{
	fprintf(stderr, "compute: %s\n", message);
	exit(1);
}

static void check(VkResult result, const char *call)
{
	if (result < 0) {
		fprintf(stderr, "compute: %s gave VkResult %d\n", call, result);
		exit(1);
	}
}

static void choose_device(struct job *job)
{
	VkInstanceCreateInfo info = { .sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO };
	VkPhysicalDeviceProperties properties;
	VkQueueFamilyProperties families[16];
	uint32_t count = 1;

	CHECK(vkCreateInstance(&info, NULL, &job->instance));
	if (vkEnumeratePhysicalDevices(job->instance, &count, &job->physical) < 0 || !count)
		die("there is no Vulkan device");
	vkGetPhysicalDeviceProperties(job->physical, &properties);
	printf("device: %s\n", properties.deviceName);

	count = sizeof(families) / sizeof(*families);
	vkGetPhysicalDeviceQueueFamilyProperties(job->physical, &count, families);
	for (job->family = 0; job->family < count; job->family++)
		if (families[job->family].queueFlags & VK_QUEUE_COMPUTE_BIT)
			return;
	die("the device has no compute queue");
}

static void create_device(struct job *job)
{
	VkDeviceQueueCreateInfo queue = {
		.sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
		.queueFamilyIndex = job->family,
		.queueCount = 1,
		.pQueuePriorities = &(float){ 1 },
	};
	VkDeviceCreateInfo info = {
		.sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
		.queueCreateInfoCount = 1,
		.pQueueCreateInfos = &queue,
	};

	CHECK(vkCreateDevice(job->physical, &info, NULL, &job->device));
}

static uint32_t mappable_type(const struct job *job, uint32_t allowed)
{
	const VkMemoryPropertyFlags wanted =
		VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT;
	VkPhysicalDeviceMemoryProperties memory;

	vkGetPhysicalDeviceMemoryProperties(job->physical, &memory);
	for (uint32_t i = 0; i < memory.memoryTypeCount; i++)
		if (allowed >> i & 1 && (memory.memoryTypes[i].propertyFlags & wanted) == wanted)
			return i;
	die("the device has no coherent memory");
}

static void create_buffer(struct job *job)
{
	VkBufferCreateInfo info = {
		.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
		.size = NUMBERS * sizeof(uint32_t),
		.usage = VK_BUFFER_USAGE_STORAGE_BUFFER_BIT,
	};
	VkMemoryRequirements needs;

	CHECK(vkCreateBuffer(job->device, &info, NULL, &job->buffer));
	vkGetBufferMemoryRequirements(job->device, job->buffer, &needs);
	VkMemoryAllocateInfo allocation = {
		.sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
		.allocationSize = needs.size,
		.memoryTypeIndex = mappable_type(job, needs.memoryTypeBits),
	};
	CHECK(vkAllocateMemory(job->device, &allocation, NULL, &job->memory));
	CHECK(vkBindBufferMemory(job->device, job->buffer, job->memory, 0));
	CHECK(vkMapMemory(job->device, job->memory, 0, VK_WHOLE_SIZE, 0, (void **)&job->numbers));
}

static void create_layouts(struct job *job)
{
	VkDescriptorSetLayoutBinding binding = {
		.descriptorType = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
		.descriptorCount = 1,
		.stageFlags = VK_SHADER_STAGE_COMPUTE_BIT,
	};
	VkDescriptorSetLayoutCreateInfo set = {
		.sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO,
		.bindingCount = 1,
		.pBindings = &binding,
	};
	VkPipelineLayoutCreateInfo pipeline = {
		.sType = VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO,
		.setLayoutCount = 1,
		.pSetLayouts = &job->set_layout,
	};

	CHECK(vkCreateDescriptorSetLayout(job->device, &set, NULL, &job->set_layout));
	CHECK(vkCreatePipelineLayout(job->device, &pipeline, NULL, &job->layout));
}

static void create_pipeline(struct job *job)
{
	VkShaderModuleCreateInfo shader = {
		.sType = VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO,
		.codeSize = sizeof(collatz_code),
		.pCode = collatz_code,
	};
	VkComputePipelineCreateInfo info = {
		.sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
		.stage.sType = VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
		.stage.stage = VK_SHADER_STAGE_COMPUTE_BIT,
		.stage.pName = "main",
		.layout = job->layout,
	};

	CHECK(vkCreateShaderModule(job->device, &shader, NULL, &info.stage.module));
	CHECK(vkCreateComputePipelines(job->device, VK_NULL_HANDLE, 1, &info, NULL,
				       &job->pipeline));
	vkDestroyShaderModule(job->device, info.stage.module, NULL);
}

static void create_set(struct job *job)
{
	VkDescriptorPoolCreateInfo pool = {
		.sType = VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO,
		.maxSets = 1,
		.poolSizeCount = 1,
		.pPoolSizes = &(VkDescriptorPoolSize){ VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1 },
	};
	CHECK(vkCreateDescriptorPool(job->device, &pool, NULL, &job->descriptor_pool));

	VkDescriptorSetAllocateInfo allocation = {
		.sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO,
		.descriptorPool = job->descriptor_pool,
		.descriptorSetCount = 1,
		.pSetLayouts = &job->set_layout,
	};
	CHECK(vkAllocateDescriptorSets(job->device, &allocation, &job->set));

	VkWriteDescriptorSet write = {
		.sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
		.dstSet = job->set,
		.descriptorCount = 1,
		.descriptorType = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
		.pBufferInfo = &(VkDescriptorBufferInfo){ job->buffer, 0, VK_WHOLE_SIZE },
	};
	vkUpdateDescriptorSets(job->device, 1, &write, 0, NULL);
}

static void create_commands(struct job *job)
{
	VkCommandPoolCreateInfo pool = {
		.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
		.queueFamilyIndex = job->family,
	};
	CHECK(vkCreateCommandPool(job->device, &pool, NULL, &job->command_pool));

	VkCommandBufferAllocateInfo allocation = {
		.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
		.commandPool = job->command_pool,
		.level = VK_COMMAND_BUFFER_LEVEL_PRIMARY,
		.commandBufferCount = 1,
	};
	CHECK(vkAllocateCommandBuffers(job->device, &allocation, &job->commands));
}

static void record(const struct job *job)
{
	VkCommandBufferBeginInfo begin = { .sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO };
	VkMemoryBarrier to_host = {
		.sType = VK_STRUCTURE_TYPE_MEMORY_BARRIER,
		.srcAccessMask = VK_ACCESS_SHADER_WRITE_BIT,
		.dstAccessMask = VK_ACCESS_HOST_READ_BIT,
	};

	CHECK(vkBeginCommandBuffer(job->commands, &begin));
	vkCmdBindPipeline(job->commands, VK_PIPELINE_BIND_POINT_COMPUTE, job->pipeline);
	vkCmdBindDescriptorSets(job->commands, VK_PIPELINE_BIND_POINT_COMPUTE, job->layout, 0, 1,
				&job->set, 0, NULL);
	vkCmdDispatch(job->commands, NUMBERS / GROUP_SIZE, 1, 1);
	vkCmdPipelineBarrier(job->commands, VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT,
			     VK_PIPELINE_STAGE_HOST_BIT, 0, 1, &to_host, 0, NULL, 0, NULL);
	CHECK(vkEndCommandBuffer(job->commands));
}

static void run(const struct job *job)
{
	VkSubmitInfo submit = {
		.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
		.commandBufferCount = 1,
		.pCommandBuffers = &job->commands,
	};
	VkQueue queue;

	vkGetDeviceQueue(job->device, job->family, 0, &queue);
	CHECK(vkQueueSubmit(queue, 1, &submit, VK_NULL_HANDLE));
	CHECK(vkQueueWaitIdle(queue));
}

static void destroy(const struct job *job)
{
	vkDestroyCommandPool(job->device, job->command_pool, NULL);
	vkDestroyDescriptorPool(job->device, job->descriptor_pool, NULL);
	vkDestroyPipeline(job->device, job->pipeline, NULL);
	vkDestroyPipelineLayout(job->device, job->layout, NULL);
	vkDestroyDescriptorSetLayout(job->device, job->set_layout, NULL);
	vkDestroyBuffer(job->device, job->buffer, NULL);
	vkFreeMemory(job->device, job->memory, NULL);
	vkDestroyDevice(job->device, NULL);
	vkDestroyInstance(job->instance, NULL);
}

static uint32_t collatz_steps(uint32_t n)
{
	uint32_t steps = 0;

	for (; n > 1; steps++)
		n = n % 2 == 0 ? n / 2 : 3 * n + 1;
	return steps;
}

int main(int argc, char **argv)
{
	bool pause = argc == 2 && !strcmp(argv[1], "--pause");
	struct job job = { 0 };
	uint32_t right = 0;

	if (argc > 1 && !pause) {
		fputs("usage: compute [--pause]\n", stderr);
		return 2;
	}
	choose_device(&job);
	create_device(&job);
	create_buffer(&job);
	create_layouts(&job);
	create_pipeline(&job);
	create_set(&job);
	create_commands(&job);
	record(&job);

	for (uint32_t i = 0; i < NUMBERS; i++)
		job.numbers[i] = i + 1;
	run(&job);
	for (uint32_t i = 0; i < NUMBERS; i++)
		right += job.numbers[i] == collatz_steps(i + 1);
	printf("%u of %u results match the CPU's\n", right, NUMBERS);

	if (pause) {
		puts("paused: press Enter to go on");
		fflush(stdout);
		for (int c = 0; c != '\n' && c != EOF;)
			c = getchar();
	}
	destroy(&job);
	return right != NUMBERS;
}
