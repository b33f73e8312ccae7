/* Tests that garbage does no harm in the pointers and handles that Vulkan says are ignored. */
#include "scene.h"

#include "image.h"

/*
 * No process has this address mapped, and no object has it as its handle. The validation layer
 * follows some such pointers itself, and those tests need it out of the way.
 */
#define GARBAGE ((void *)(uintptr_t)0xbad0)

TEST(garbage_in_unused_pipeline_state)
{
	struct scene scene;

	scene_init(&scene, gpu);
	scene.pipeline.pTessellationState = GARBAGE;
	scene.pipeline.pDepthStencilState = GARBAGE;
	scene.pipeline.basePipelineHandle = GARBAGE;
	scene_run(&scene);
}

TEST(garbage_in_the_depth_state_of_dynamic_rendering_without_depth)
{
	struct scene scene;

	scene_init(&scene, gpu);
	scene_drop_pass(&scene);
	scene.pipeline.pDepthStencilState = GARBAGE;
	scene_run(&scene);
}

TEST(garbage_in_the_rendering_formats_beside_a_render_pass)
{
	need_no_layer(gpu);
	struct scene scene;

	scene_init(&scene, gpu);
	scene.formats.pColorAttachmentFormats = GARBAGE;
	scene.pipeline.pNext = &scene.formats;
	scene_run(&scene);
}

TEST(garbage_in_viewports_and_scissors_that_are_dynamic)
{
	struct scene scene;
	VkDynamicState states[] = { VK_DYNAMIC_STATE_VIEWPORT, VK_DYNAMIC_STATE_SCISSOR };
	VkPipelineDynamicStateCreateInfo dynamic = { STYPE(PIPELINE_DYNAMIC_STATE_CREATE_INFO),
						     .dynamicStateCount = COUNT(states),
						     .pDynamicStates = states };
	VkCommandBuffer commands = gpu_begin(gpu);

	scene_init(&scene, gpu);
	scene.viewport.pViewports = GARBAGE;
	scene.viewport.pScissors = GARBAGE;
	scene.pipeline.pDynamicState = &dynamic;
	vkCmdSetViewport(commands, 0, 1, &whole_viewport);
	vkCmdSetScissor(commands, 0, 1, &whole_area);
	scene_draw(&scene, commands, scene_pipeline(&scene, &scene.pipeline));
	scene_check(&scene, commands);
}

TEST(garbage_in_the_states_after_a_discarding_rasterizer)
{
	need_no_layer(gpu);
	struct scene scene;

	scene_init(&scene, gpu);
	scene.rasterization.rasterizerDiscardEnable = VK_TRUE;
	scene.pipeline.stageCount = 1;
	scene.pipeline.pViewportState = GARBAGE;
	scene.pipeline.pMultisampleState = GARBAGE;
	scene.pipeline.pDepthStencilState = GARBAGE;
	scene.pipeline.pColorBlendState = GARBAGE;
	for (int i = 0; i < 4; i++)
		scene.texels[i / 2][i % 2] = PAPER;
	scene_run(&scene);
}

TEST(garbage_in_the_blend_state_of_a_subpass_without_colour)
{
	struct scene scene;
	VkSubpassDescription subpass = { .pInputAttachments = GARBAGE,
					 .pColorAttachments = GARBAGE,
					 .pPreserveAttachments = GARBAGE };

	scene_init(&scene, gpu);
	scene.pipeline.renderPass =
		MAKE(gpu, RenderPass, RENDER_PASS, .pAttachments = GARBAGE, .subpassCount = 1,
		     .pSubpasses = &subpass, .pDependencies = GARBAGE);
	scene.pipeline.stageCount = 1;
	scene.pipeline.pColorBlendState = GARBAGE;
	assert_true(scene_pipeline(&scene, &scene.pipeline));
	/* Creation may return before the driver has seen it, so prove that the device is alive. */
	scene_init(&scene, gpu);
	scene_run(&scene);
}

TEST(garbage_in_the_states_that_a_library_leaves_to_others)
{
	need_no_layer(gpu);
	need_extension(gpu, VK_EXT_GRAPHICS_PIPELINE_LIBRARY_EXTENSION_NAME);
	struct scene scene;
	VkCommandBuffer commands = gpu_begin(gpu);

	scene_init(&scene, gpu);
	scene_draw(&scene, commands, scene_link(&scene, GARBAGE));
	scene_check(&scene, commands);
}

TEST(garbage_in_the_attachments_of_an_imageless_framebuffer)
{
	struct scene scene;
	VkRenderPassAttachmentBeginInfo attachments;

	scene_init(&scene, gpu);
	scene_use_imageless(&scene, &attachments, GARBAGE);
	scene_run(&scene);
}

TEST(garbage_in_a_write_of_an_image_with_an_immutable_sampler)
{
	struct scene scene;

	scene_init(&scene, gpu);
	VkDescriptorImageInfo texture = scene_use_texture(&scene, true);
	VkWriteDescriptorSet write = write_of_image(scene.set, &texture);
	texture.sampler = GARBAGE;
	write.pBufferInfo = GARBAGE;
	write.pTexelBufferView = GARBAGE;
	vkUpdateDescriptorSets(gpu->device, 1, &write, 0, GARBAGE);
	scene_run(&scene);
}

TEST(garbage_in_a_template_for_an_image_with_an_immutable_sampler)
{
	struct scene scene;

	scene_init(&scene, gpu);
	VkDescriptorImageInfo texture = scene_use_texture(&scene, true);
	VkDescriptorUpdateTemplateEntry entry = { .descriptorCount = 1, .descriptorType = SAMPLED };
	VkDescriptorUpdateTemplate template =
		MAKE(gpu, DescriptorUpdateTemplate, DESCRIPTOR_UPDATE_TEMPLATE,
		     .descriptorUpdateEntryCount = 1, .pDescriptorUpdateEntries = &entry,
		     .descriptorSetLayout = scene.set_layout, .pipelineLayout = GARBAGE);
	texture.sampler = GARBAGE;
	vkUpdateDescriptorSetWithTemplate(gpu->device, scene.set, template, &texture);
	scene_run(&scene);
}

TEST(garbage_in_the_unused_half_of_an_image_descriptor)
{
	struct scene scene;

	scene_init(&scene, gpu);
	const VkDescriptorType types[] = { VK_DESCRIPTOR_TYPE_SAMPLER,
					   VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE };
	const VkDescriptorImageInfo halves[] = {
		{ MAKE(gpu, Sampler, SAMPLER), GARBAGE },
		{ GARBAGE, scene.target.view, VK_IMAGE_LAYOUT_GENERAL },
	};
	for (uint32_t i = 0; i < COUNT(types); i++) {
		VkWriteDescriptorSet write = write_of_image(
			set_make(gpu, set_layout_make(gpu, types[i], 1, 0)), &halves[i]);

		write.descriptorType = types[i];
		vkUpdateDescriptorSets(gpu->device, 1, &write, 0, NULL);
	}
	scene_run(&scene);
}

/* Runs shaders/add.comp with garbage around its buffers' descriptors, written or pushed. */
static void add_amid_garbage(struct gpu *gpu, bool pushed)
{
	VkDescriptorSetLayoutBinding bindings[] = {
		{ 0, STORAGE, 1, VK_SHADER_STAGE_COMPUTE_BIT, GARBAGE },
		{ 1, STORAGE, 1, VK_SHADER_STAGE_COMPUTE_BIT, GARBAGE },
	};
	VkDescriptorSetLayout layout =
		MAKE(gpu, DescriptorSetLayout, DESCRIPTOR_SET_LAYOUT,
		     .flags = pushed ? VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT_KHR : 0,
		     .bindingCount = COUNT(bindings), .pBindings = bindings);
	struct kernel add = kernel_make(gpu, &(struct kernel_options){ .set_layout = layout });
	struct buffer data = buffer_make(gpu, GROUP, 1);
	VkDescriptorBufferInfo info = { data.handle, 0, VK_WHOLE_SIZE };
	VkDescriptorSet set = pushed ? VK_NULL_HANDLE : set_make(gpu, layout);
	VkCommandBuffer commands = gpu_begin(gpu);
	VkWriteDescriptorSet writes[COUNT(bindings)];

	add.info.basePipelineHandle = GARBAGE;
	add.pipeline = pipeline_make(gpu, &add.info, VK_NULL_HANDLE);
	for (uint32_t i = 0; i < COUNT(writes); i++) {
		writes[i] = write_of_buffer(pushed ? GARBAGE : set, i, STORAGE, &info);
		writes[i].pImageInfo = GARBAGE;
		writes[i].pTexelBufferView = GARBAGE;
	}
	PFN_vkCmdPushDescriptorSetKHR push = DEVICE_CALL(gpu, vkCmdPushDescriptorSetKHR);
	if (pushed)
		push(commands, COMPUTE, add.layout, 0, COUNT(writes), writes);
	else
		vkUpdateDescriptorSets(gpu->device, COUNT(writes), writes, 0, NULL);
	kernel_dispatch(commands, &add, set, 2, 1);
	gpu_finish(gpu, commands);
	assert_words(data.words, GROUP, 2, 1);
}

TEST(garbage_around_written_buffer_descriptors)
{
	add_amid_garbage(gpu, false);
}

TEST(garbage_around_pushed_buffer_descriptors)
{
	need_extension(gpu, VK_KHR_PUSH_DESCRIPTOR_EXTENSION_NAME);
	add_amid_garbage(gpu, true);
}

TEST(garbage_in_what_a_command_buffer_does_not_inherit)
{
	struct buffer data = buffer_make(gpu, 1, 0);
	VkCommandBuffer primary = commands_make(gpu, gpu->pool, PRIMARY);
	VkCommandBuffer secondary = commands_make(gpu, gpu->pool, SECONDARY);
	VkCommandBufferInheritanceInfo outside_a_pass = { STYPE(COMMAND_BUFFER_INHERITANCE_INFO),
							  .renderPass = GARBAGE,
							  .framebuffer = GARBAGE };
	VkCommandBufferBeginInfo begin = { STYPE(COMMAND_BUFFER_BEGIN_INFO),
					   .pInheritanceInfo = &outside_a_pass };

	CHECK(vkBeginCommandBuffer(secondary, &begin));
	vkCmdFillBuffer(secondary, data.handle, 0, 4, 12);
	commands_end(secondary);
	begin.pInheritanceInfo = GARBAGE;
	CHECK(vkBeginCommandBuffer(primary, &begin));
	vkCmdExecuteCommands(primary, 1, &secondary);
	gpu_finish(gpu, primary);
	assert_int_equal(data.words[0], 12);
}

TEST(garbage_in_the_queue_families_of_exclusive_resources)
{
	VkBuffer handle =
		MAKE(gpu, Buffer, BUFFER, .size = 4, .usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT,
		     .queueFamilyIndexCount = 3, .pQueueFamilyIndices = GARBAGE);
	VkImage image =
		MAKE(gpu, Image, IMAGE, .imageType = VK_IMAGE_TYPE_2D, .format = VK_FORMAT_R32_UINT,
		     .extent = { 1, 1, 1 }, .mipLevels = 1, .arrayLayers = 1,
		     .samples = VK_SAMPLE_COUNT_1_BIT, .usage = PICTURE_USAGE,
		     .queueFamilyIndexCount = 3, .pQueueFamilyIndices = GARBAGE);
	struct buffer pixel = buffer_back(gpu, handle, NULL);
	VkBufferImageCopy whole = { .imageSubresource = COLOR_LAYER, .imageExtent = { 1, 1, 1 } };
	VkCommandBuffer commands = gpu_begin(gpu);

	image_back(gpu, image, 0);
	image_make_general(commands, image);
	vkCmdClearColorImage(commands, image, VK_IMAGE_LAYOUT_GENERAL,
			     &(VkClearColorValue){ .uint32 = { 0xfedcba98 } }, 1,
			     &(VkImageSubresourceRange)COLOR_RANGE);
	commands_barrier(commands);
	vkCmdCopyImageToBuffer(commands, image, VK_IMAGE_LAYOUT_GENERAL, handle, 1, &whole);
	gpu_finish(gpu, commands);
	assert_int_equal(pixel.words[0], 0xfedcba98);
}

TEST(garbage_in_arrays_of_no_elements)
{
	struct buffer data = buffer_make(gpu, 1, 0);
	VkCommandBuffer commands = gpu_begin(gpu);
	VkSubmitInfo submit = {
		STYPE(SUBMIT_INFO),	 .pWaitSemaphores = GARBAGE,   .pWaitDstStageMask = GARBAGE,
		.commandBufferCount = 1, .pCommandBuffers = &commands, .pSignalSemaphores = GARBAGE,
	};

	MAKE(gpu, PipelineCache, PIPELINE_CACHE, .pInitialData = GARBAGE);
	MAKE(gpu, PipelineLayout, PIPELINE_LAYOUT, .pSetLayouts = GARBAGE,
	     .pPushConstantRanges = GARBAGE);
	vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_TRANSFER_BIT,
			     VK_PIPELINE_STAGE_TRANSFER_BIT, 0, 0, GARBAGE, 0, GARBAGE, 0, GARBAGE);
	vkCmdFillBuffer(commands, data.handle, 0, 4, 13);
	commands_end(commands);
	CHECK(vkQueueSubmit(gpu->queue, 1, &submit, VK_NULL_HANDLE));
	CHECK(vkQueueSubmit(gpu->queue, 0, GARBAGE, gpu->fence));
	fence_consume(gpu, gpu->fence);
	assert_int_equal(data.words[0], 13);
}
