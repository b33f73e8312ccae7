/* Makes compute pipelines and their descriptor sets, and dispatches them. */
#include "kernel.h"

#include "add.comp.h"
#include "commands.h"

struct spirv spirv_add(void)
{
	return SPIRV(add_code);
}

VkShaderModule shader_make(struct gpu *gpu, struct spirv spirv)
{
	return MAKE(gpu, ShaderModule, SHADER_MODULE, .codeSize = spirv.size, .pCode = spirv.code);
}

VkDescriptorSetLayout set_layout_make(struct gpu *gpu, VkDescriptorType type, uint32_t count,
				      VkDescriptorSetLayoutCreateFlags flags)
{
	VkDescriptorSetLayoutBinding bindings[count];

	for (uint32_t i = 0; i < count; i++)
		bindings[i] = (VkDescriptorSetLayoutBinding){ i, type, 1, VK_SHADER_STAGE_ALL };
	return MAKE(gpu, DescriptorSetLayout, DESCRIPTOR_SET_LAYOUT, .flags = flags,
		    .bindingCount = count, .pBindings = bindings);
}

VkPipeline pipeline_make(struct gpu *gpu, const VkComputePipelineCreateInfo *info,
			 VkPipelineCache cache)
{
	VkPipeline pipeline;

	CHECK(vkCreateComputePipelines(gpu->device, cache, 1, info, NULL, &pipeline));
	gpu_own(gpu, VK_OBJECT_TYPE_PIPELINE, (uint64_t)pipeline);
	return pipeline;
}

struct kernel kernel_make(struct gpu *gpu, const struct kernel_options *options)
{
	struct kernel_options chosen = options ? *options : (struct kernel_options){ 0 };
	VkPushConstantRange push = { VK_SHADER_STAGE_COMPUTE_BIT, 0, 16 };
	struct kernel kernel = { chosen.set_layout ?: set_layout_make(gpu, STORAGE, 2, 0) };

	kernel.layout = MAKE(gpu, PipelineLayout, PIPELINE_LAYOUT, .setLayoutCount = 1,
			     .pSetLayouts = &kernel.set_layout, .pushConstantRangeCount = 1,
			     .pPushConstantRanges = &push);
	kernel.info =
		(VkComputePipelineCreateInfo){ STYPE(COMPUTE_PIPELINE_CREATE_INFO),
					       .flags = chosen.flags, .layout = kernel.layout };
	kernel.info.stage = (VkPipelineShaderStageCreateInfo){
		STYPE(PIPELINE_SHADER_STAGE_CREATE_INFO),
		.stage = VK_SHADER_STAGE_COMPUTE_BIT,
		.module = shader_make(gpu, chosen.spirv.code ? chosen.spirv : spirv_add()),
		.pName = "main",
		.pSpecializationInfo = chosen.specialization,
	};
	kernel.pipeline = pipeline_make(gpu, &kernel.info, chosen.cache);
	return kernel;
}

VkDescriptorPool descriptor_pool_make(struct gpu *gpu, uint32_t sets, uint32_t storage_buffers,
				      VkDescriptorPoolCreateFlags flags)
{
	VkDescriptorPoolSize size = { STORAGE, storage_buffers };

	return MAKE(gpu, DescriptorPool, DESCRIPTOR_POOL, .flags = flags, .maxSets = sets,
		    .poolSizeCount = 1, .pPoolSizes = &size);
}

VkResult sets_allocate(const struct gpu *gpu, VkDescriptorPool pool, VkDescriptorSetLayout layout,
		       uint32_t count, VkDescriptorSet *sets)
{
	VkDescriptorSetLayout layouts[count];
	VkDescriptorSetAllocateInfo info = {
		STYPE(DESCRIPTOR_SET_ALLOCATE_INFO),
		.descriptorPool = pool,
		.descriptorSetCount = count,
		.pSetLayouts = layouts,
	};

	for (uint32_t i = 0; i < count; i++)
		layouts[i] = layout;
	return vkAllocateDescriptorSets(gpu->device, &info, sets);
}

VkDescriptorSet set_make(struct gpu *gpu, VkDescriptorSetLayout layout)
{
	VkDescriptorPoolSize sizes[VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT + 1];
	VkDescriptorSet set;

	for (uint32_t type = 0; type < COUNT(sizes); type++)
		sizes[type] = (VkDescriptorPoolSize){ type, 8 };
	VkDescriptorPool pool = MAKE(gpu, DescriptorPool, DESCRIPTOR_POOL, .maxSets = 1,
				     .poolSizeCount = COUNT(sizes), .pPoolSizes = sizes);
	CHECK(sets_allocate(gpu, pool, layout, 1, &set));
	return set;
}

VkWriteDescriptorSet write_of_buffer(VkDescriptorSet set, uint32_t binding, VkDescriptorType type,
				     const VkDescriptorBufferInfo *info)
{
	return (VkWriteDescriptorSet){ STYPE(WRITE_DESCRIPTOR_SET), .dstSet = set,
				       .dstBinding = binding,	    .descriptorCount = 1,
				       .descriptorType = type,	    .pBufferInfo = info };
}

void set_write(const struct gpu *gpu, VkDescriptorSet set, VkBuffer from, VkBuffer to)
{
	VkDescriptorBufferInfo infos[] = { { from, 0, VK_WHOLE_SIZE }, { to, 0, VK_WHOLE_SIZE } };
	VkWriteDescriptorSet writes[] = {
		write_of_buffer(set, 0, STORAGE, &infos[0]),
		write_of_buffer(set, 1, STORAGE, &infos[1]),
	};

	vkUpdateDescriptorSets(gpu->device, COUNT(writes), writes, 0, NULL);
}

VkDescriptorSet kernel_set(struct gpu *gpu, const struct kernel *kernel, VkBuffer from, VkBuffer to)
{
	VkDescriptorSet set = set_make(gpu, kernel->set_layout);

	set_write(gpu, set, from, to);
	return set;
}

void kernel_bind(VkCommandBuffer commands, const struct kernel *kernel, VkDescriptorSet set,
		 uint32_t word)
{
	vkCmdBindPipeline(commands, COMPUTE, kernel->pipeline);
	if (set)
		vkCmdBindDescriptorSets(commands, COMPUTE, kernel->layout, 0, 1, &set, 0, NULL);
	vkCmdPushConstants(commands, kernel->layout, VK_SHADER_STAGE_COMPUTE_BIT, 0, 4, &word);
}

void kernel_dispatch(VkCommandBuffer commands, const struct kernel *kernel, VkDescriptorSet set,
		     uint32_t word, uint32_t groups)
{
	kernel_bind(commands, kernel, set, word);
	vkCmdDispatch(commands, groups, 1, 1);
	commands_barrier(commands);
}

void kernel_run(const struct gpu *gpu, const struct kernel *kernel, VkDescriptorSet set,
		uint32_t word, uint32_t groups)
{
	VkCommandBuffer commands = gpu_begin(gpu);

	kernel_dispatch(commands, kernel, set, word, groups);
	gpu_finish(gpu, commands);
}
