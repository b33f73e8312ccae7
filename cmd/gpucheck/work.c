/* Checks each queue of a family with a fill, and the device with a compute job. */
#include "cmd/gpucheck/device.h"
#include "square.comp.h"

#define WORDS 65536
#define GROUP_SIZE 64 /* as in the shader */
#define RUNS_COMMANDS (VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT)

void check_family(struct device *device, uint32_t family, struct outcome *outcome)
{
	const VkQueueFamilyProperties *properties = &device->description.families[family];

	if (!(properties->queueFlags & RUNS_COMMANDS))
		check_end(VERDICT_INAPPLICABLE, "it runs none of the commands that gpufs offers");
	device_open(device, family, properties->queueCount);
	struct buffer buffer = buffer_make(device, sizeof(uint32_t[WORDS]), COHERENT_TYPE);

	for (uint32_t queue = 0; queue < properties->queueCount; queue++) {
		VkCommandBuffer commands = commands_begin(device);
		uint32_t word = 0xf1110000 + queue;

		vkGetDeviceQueue(device->handle, family, queue, &device->queue);
		vkCmdFillBuffer(commands, buffer.handle, 0, VK_WHOLE_SIZE, word);
		commands_end(commands);
		commands_run(device, commands);
		for (size_t i = 0; i < WORDS; i++)
			expect_word("word", i, buffer.words[i], word);
	}
}

static VkDescriptorSet set_of_buffer(const struct device *device, VkDescriptorSetLayout layout,
				     VkBuffer buffer)
{
	VkDescriptorPoolSize size = { .type = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
				      .descriptorCount = 1 };
	VkDescriptorSetAllocateInfo info = {
		STYPE(DESCRIPTOR_SET_ALLOCATE_INFO),
		.descriptorPool = CREATE(device, DescriptorPool, DESCRIPTOR_POOL, .maxSets = 1,
					 .poolSizeCount = 1, .pPoolSizes = &size),
		.descriptorSetCount = 1,
		.pSetLayouts = &layout,
	};
	VkWriteDescriptorSet write = {
		STYPE(WRITE_DESCRIPTOR_SET),
		.descriptorCount = 1,
		.descriptorType = size.type,
		.pBufferInfo =
			&(VkDescriptorBufferInfo){ .buffer = buffer, .range = VK_WHOLE_SIZE },
	};

	MUST(vkAllocateDescriptorSets(device->handle, &info, &write.dstSet));
	vkUpdateDescriptorSets(device->handle, 1, &write, 0, NULL);
	return write.dstSet;
}

void check_compute(struct device *device, uint32_t unused, struct outcome *outcome)
{
	const VkDescriptorSetLayoutBinding binding = {
		.descriptorType = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
		.descriptorCount = 1,
		.stageFlags = VK_SHADER_STAGE_COMPUTE_BIT,
	};

	device_open(device, device_family(device, VK_QUEUE_COMPUTE_BIT), 1);
	VkDescriptorSetLayout set_layout =
		CREATE(device, DescriptorSetLayout, DESCRIPTOR_SET_LAYOUT, .bindingCount = 1,
		       .pBindings = &binding);
	VkComputePipelineCreateInfo info = {
		STYPE(COMPUTE_PIPELINE_CREATE_INFO),
		.stage = { STYPE(PIPELINE_SHADER_STAGE_CREATE_INFO),
			   .stage = VK_SHADER_STAGE_COMPUTE_BIT,
			   .module = SHADER(device, square_code), .pName = "main" },
		.layout = CREATE(device, PipelineLayout, PIPELINE_LAYOUT, .setLayoutCount = 1,
				 .pSetLayouts = &set_layout),
	};
	struct buffer buffer = buffer_make(device, sizeof(uint32_t[WORDS]), COHERENT_TYPE);
	VkDescriptorSet set = set_of_buffer(device, set_layout, buffer.handle);
	VkCommandBuffer commands = commands_begin(device);
	VkPipeline pipeline;

	MUST(vkCreateComputePipelines(device->handle, VK_NULL_HANDLE, 1, &info, NULL, &pipeline));
	for (uint32_t i = 0; i < WORDS; i++)
		buffer.words[i] = i + 2;
	vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline);
	vkCmdBindDescriptorSets(commands, VK_PIPELINE_BIND_POINT_COMPUTE, info.layout, 0, 1, &set,
				0, NULL);
	vkCmdDispatch(commands, WORDS / GROUP_SIZE, 1, 1);
	commands_end(commands);
	commands_run(device, commands);
	for (uint32_t i = 0; i < WORDS; i++)
		expect_word("word", i, buffer.words[i], (i + 2) * (i + 2) + i);
}
