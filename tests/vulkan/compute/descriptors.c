/* Tests every way to fill a descriptor: writes, copies, templates, pushes and dynamic offsets. */
#include "suite.h"

#include <string.h>

#include "gather.comp.h"

#define SLICE 256 /* bytes; no device asks for a coarser offset */
#define UNIFORM VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER
#define TEXELS VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER
#define PUSHED VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT_KHR

/* shaders/gather.comp, with each input a different slice of one buffer. */
struct gather {
	struct kernel kernel;
	struct buffer result;
	VkDescriptorBufferInfo buffers[5]; /* the result, three parts, the constant */
	VkBufferView texels;
};

static struct gather gather_make(struct gpu *gpu, VkDescriptorSetLayoutCreateFlags flags)
{
	VkDescriptorSetLayoutBinding bindings[] = {
		{ 3, TEXELS, 1, VK_SHADER_STAGE_COMPUTE_BIT },
		{ 0, STORAGE, 1, VK_SHADER_STAGE_COMPUTE_BIT },
		{ 1, STORAGE, 3, VK_SHADER_STAGE_COMPUTE_BIT },
		{ 2, UNIFORM, 1, VK_SHADER_STAGE_COMPUTE_BIT },
	};
	VkDescriptorSetLayout layout =
		MAKE(gpu, DescriptorSetLayout, DESCRIPTOR_SET_LAYOUT, .flags = flags,
		     .bindingCount = COUNT(bindings), .pBindings = bindings);
	struct buffer input = buffer_make(gpu, 6 * SLICE / 4, 1);
	struct gather gather = {
		.kernel = kernel_make(gpu, &(struct kernel_options){ SPIRV(gather_code), layout }),
		.result = buffer_make(gpu, 9, 0),
		.texels = MAKE(gpu, BufferView, BUFFER_VIEW, .buffer = input.handle,
			       .format = VK_FORMAT_R32_UINT, .offset = 5 * SLICE, .range = SLICE),
	};

	gather.buffers[0] = (VkDescriptorBufferInfo){ gather.result.handle, 0, VK_WHOLE_SIZE };
	for (uint32_t i = 1; i < 5; i++)
		gather.buffers[i] = (VkDescriptorBufferInfo){ input.handle, i * SLICE, SLICE };
	return gather;
}

static void gather_writes(const struct gather *gather, VkDescriptorSet set,
			  VkWriteDescriptorSet writes[4])
{
	writes[0] = write_of_buffer(set, 0, STORAGE, &gather->buffers[0]);
	writes[1] = write_of_buffer(set, 1, STORAGE, &gather->buffers[1]);
	writes[1].descriptorCount = 3;
	writes[2] = write_of_buffer(set, 2, UNIFORM, &gather->buffers[4]);
	writes[3] = write_of_buffer(set, 3, TEXELS, NULL);
	writes[3].pTexelBufferView = &gather->texels;
}

static void gather_check(struct gpu *gpu, const struct gather *gather, VkCommandBuffer commands,
			 VkDescriptorSet set)
{
	kernel_bind(commands, &gather->kernel, set, 10);
	vkCmdPushConstants(commands, gather->kernel.layout, VK_SHADER_STAGE_COMPUTE_BIT, 4, 12,
			   (uint32_t[]){ 20, 30, 40 });
	vkCmdDispatch(commands, 1, 1, 1);
	gpu_finish(gpu, commands);
	assert_words(gather->result.words, 4, SLICE / 4, SLICE / 4);
	assert_int_equal(gather->result.words[4], 5 * SLICE / 4 + 1);
	assert_words(gather->result.words + 5, 4, 10, 10);
}

static VkDescriptorSet written_set(struct gpu *gpu, const struct gather *gather)
{
	VkDescriptorSet set = set_make(gpu, gather->kernel.set_layout);
	VkWriteDescriptorSet writes[4];

	gather_writes(gather, set, writes);
	vkUpdateDescriptorSets(gpu->device, COUNT(writes), writes, 0, NULL);
	return set;
}

TEST(writes_reach_arrays_uniforms_and_texel_buffers)
{
	struct gather gather = gather_make(gpu, 0);

	gather_check(gpu, &gather, gpu_begin(gpu), written_set(gpu, &gather));
}

TEST(a_write_runs_on_into_the_next_binding)
{
	struct kernel add = kernel_make(gpu, NULL);
	struct buffer from = buffer_make(gpu, GROUP, 4), to = buffer_make(gpu, GROUP, 0);
	VkDescriptorBufferInfo both[] = { { from.handle, 0, 4 * GROUP },
					  { to.handle, 0, 4 * GROUP } };
	VkWriteDescriptorSet write =
		write_of_buffer(set_make(gpu, add.set_layout), 0, STORAGE, both);

	write.descriptorCount = 2;
	vkUpdateDescriptorSets(gpu->device, 1, &write, 0, NULL);
	kernel_run(gpu, &add, write.dstSet, 1, 1);
	assert_words(to.words, GROUP, 1, 4);
}

TEST(descriptors_are_copied_between_sets)
{
	struct gather gather = gather_make(gpu, 0);
	VkDescriptorSet from = written_set(gpu, &gather),
			to = set_make(gpu, gather.kernel.set_layout);
	VkCopyDescriptorSet copies[4];

	for (uint32_t i = 0; i < COUNT(copies); i++)
		copies[i] = (VkCopyDescriptorSet){ STYPE(COPY_DESCRIPTOR_SET),
						   .srcSet = from,
						   .srcBinding = i,
						   .dstSet = to,
						   .dstBinding = i,
						   .descriptorCount = i == 1 ? 3 : 1 };
	vkUpdateDescriptorSets(gpu->device, 0, NULL, COUNT(copies), copies);
	gather_check(gpu, &gather, gpu_begin(gpu), to);
}

/* Out of order, and with gaps that hold no valid handle. */
struct scattered {
	uint64_t gap;
	VkBufferView texels;
	struct {
		VkDescriptorBufferInfo info;
		uint64_t gap[2];
	} buffers[5];
};

static VkDescriptorUpdateTemplate scatter(struct gpu *gpu, const struct gather *gather,
					  VkDescriptorUpdateTemplateType type,
					  struct scattered *data)
{
	VkDescriptorUpdateTemplateEntry entries[] = {
		{ 1, 0, 3, STORAGE, offsetof(struct scattered, buffers[1]),
		  sizeof(data->buffers[0]) },
		{ 3, 0, 1, TEXELS, offsetof(struct scattered, texels), 1001 },
		{ 0, 0, 1, STORAGE, offsetof(struct scattered, buffers[0]), 0 },
		{ 2, 0, 1, UNIFORM, offsetof(struct scattered, buffers[4]), 3 },
	};

	memset(data, 0xa5, sizeof(*data));
	data->texels = gather->texels;
	for (uint32_t i = 0; i < COUNT(data->buffers); i++)
		data->buffers[i].info = gather->buffers[i];
	return MAKE(gpu, DescriptorUpdateTemplate, DESCRIPTOR_UPDATE_TEMPLATE,
		    .descriptorUpdateEntryCount = COUNT(entries),
		    .pDescriptorUpdateEntries = entries, .templateType = type,
		    .descriptorSetLayout = gather->kernel.set_layout, .pipelineBindPoint = COMPUTE,
		    .pipelineLayout = gather->kernel.layout);
}

TEST(a_template_follows_odd_offsets_and_strides)
{
	struct gather gather = gather_make(gpu, 0);
	VkDescriptorSet set = set_make(gpu, gather.kernel.set_layout);
	struct scattered data;
	VkDescriptorUpdateTemplate template =
		scatter(gpu, &gather, VK_DESCRIPTOR_UPDATE_TEMPLATE_TYPE_DESCRIPTOR_SET, &data);

	vkUpdateDescriptorSetWithTemplate(gpu->device, set, template, &data);
	DESTROY(gpu, template);
	gather_check(gpu, &gather, gpu_begin(gpu), set);
}

TEST(descriptors_are_pushed)
{
	need_extension(gpu, VK_KHR_PUSH_DESCRIPTOR_EXTENSION_NAME);
	struct gather gather = gather_make(gpu, PUSHED);
	PFN_vkCmdPushDescriptorSetKHR push = DEVICE_CALL(gpu, vkCmdPushDescriptorSetKHR);
	VkCommandBuffer commands = gpu_begin(gpu);
	VkWriteDescriptorSet writes[4];

	gather_writes(&gather, VK_NULL_HANDLE, writes);
	push(commands, COMPUTE, gather.kernel.layout, 0, COUNT(writes), writes);
	gather_check(gpu, &gather, commands, VK_NULL_HANDLE);
}

TEST(descriptors_are_pushed_with_a_template)
{
	need_extension(gpu, VK_KHR_PUSH_DESCRIPTOR_EXTENSION_NAME);
	struct gather gather = gather_make(gpu, PUSHED);
	PFN_vkCmdPushDescriptorSetWithTemplateKHR push =
		DEVICE_CALL(gpu, vkCmdPushDescriptorSetWithTemplateKHR);
	VkCommandBuffer commands = gpu_begin(gpu);
	struct scattered data;
	VkDescriptorUpdateTemplate template = scatter(
		gpu, &gather, VK_DESCRIPTOR_UPDATE_TEMPLATE_TYPE_PUSH_DESCRIPTORS_KHR, &data);

	push(commands, template, gather.kernel.layout, 0, &data);
	memset(&data, 0, sizeof(data));
	gather_check(gpu, &gather, commands, VK_NULL_HANDLE);
}

TEST(dynamic_offsets_move_a_binding)
{
	const VkDescriptorType type = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC;
	struct kernel add = kernel_make(
		gpu, &(struct kernel_options){ .set_layout = set_layout_make(gpu, type, 2, 0) });
	struct buffer data = buffer_make(gpu, 3 * GROUP, 1);
	VkDescriptorBufferInfo slice = { data.handle, 0, 4 * GROUP };
	VkDescriptorSet set = set_make(gpu, add.set_layout);
	VkWriteDescriptorSet writes[] = { write_of_buffer(set, 0, type, &slice),
					  write_of_buffer(set, 1, type, &slice) };
	VkCommandBuffer commands = gpu_begin(gpu);

	vkUpdateDescriptorSets(gpu->device, COUNT(writes), writes, 0, NULL);
	vkCmdBindDescriptorSets(commands, COMPUTE, add.layout, 0, 1, &set, 2,
				(uint32_t[]){ 8 * GROUP, 4 * GROUP });
	kernel_dispatch(commands, &add, VK_NULL_HANDLE, 1000, 1);
	gpu_finish(gpu, commands);
	assert_words(data.words, GROUP, 0, 1);
	assert_words(data.words + GROUP, GROUP, 1000 + 2 * GROUP, 1);
}
