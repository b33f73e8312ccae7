/* Tests that each way to draw a triangle gives the same pixels. */
#include "scene.h"

#include <string.h>

TEST(a_triangle_in_a_render_pass)
{
	struct scene scene;

	scene_init(&scene, gpu);
	scene_run(&scene);
}

TEST(a_triangle_in_an_imageless_framebuffer)
{
	struct scene scene;
	VkRenderPassAttachmentBeginInfo attachments;

	scene_init(&scene, gpu);
	scene_use_imageless(&scene, &attachments, NULL);
	scene_run(&scene);
}

TEST(a_triangle_with_dynamic_rendering)
{
	struct scene scene;

	scene_init(&scene, gpu);
	scene_drop_pass(&scene);
	scene_run(&scene);
}

TEST(a_triangle_from_pipeline_libraries)
{
	need_extension(gpu, VK_EXT_GRAPHICS_PIPELINE_LIBRARY_EXTENSION_NAME);
	struct scene scene;
	VkCommandBuffer commands = gpu_begin(gpu);

	scene_init(&scene, gpu);
	scene_draw(&scene, commands, scene_link(&scene, NULL));
	scene_check(&scene, commands);
}

TEST(a_triangle_with_a_texture)
{
	struct scene scene;

	scene_init(&scene, gpu);
	VkDescriptorImageInfo texture = scene_use_texture(&scene, false);
	VkWriteDescriptorSet write = write_of_image(scene.set, &texture);
	vkUpdateDescriptorSets(gpu->device, 1, &write, 0, NULL);
	scene_run(&scene);
}

TEST(a_triangle_from_indices_and_indirect_arguments)
{
	struct scene scene;
	struct buffer indices = buffer_make(gpu, 4, 0), arguments = buffer_make(gpu, 8, 0);
	VkDrawIndexedIndirectCommand draw = { 3, 1, .firstIndex = 1, .vertexOffset = -10 };
	VkCommandBuffer commands = gpu_begin(gpu);

	scene_init(&scene, gpu);
	memcpy(indices.words, (uint16_t[]){ 10, 12, 10, 11 }, 8);
	memcpy(arguments.words + 2, &draw, sizeof(draw));
	scene_begin(&scene, commands, VK_SUBPASS_CONTENTS_INLINE);
	scene_bind(&scene, commands, scene_pipeline(&scene, &scene.pipeline));
	vkCmdBindIndexBuffer(commands, indices.handle, 0, VK_INDEX_TYPE_UINT16);
	vkCmdDrawIndexedIndirect(commands, arguments.handle, 8, 1, sizeof(draw));
	scene_end(&scene, commands);
	scene_check(&scene, commands);
}

static void draw_in_secondary(const struct scene *scene,
			      const VkCommandBufferInheritanceInfo *inherited)
{
	VkCommandBuffer secondary = commands_make(scene->gpu, scene->gpu->pool, SECONDARY);
	VkCommandBuffer primary = gpu_begin(scene->gpu);
	VkCommandBufferBeginInfo begin = { STYPE(COMMAND_BUFFER_BEGIN_INFO), NULL,
					   VK_COMMAND_BUFFER_USAGE_RENDER_PASS_CONTINUE_BIT,
					   inherited };

	CHECK(vkBeginCommandBuffer(secondary, &begin));
	scene_bind(scene, secondary, scene_pipeline(scene, &scene->pipeline));
	vkCmdDraw(secondary, 3, 1, 0, 0);
	CHECK(vkEndCommandBuffer(secondary));
	scene_begin(scene, primary, VK_SUBPASS_CONTENTS_SECONDARY_COMMAND_BUFFERS);
	vkCmdExecuteCommands(primary, 1, &secondary);
	scene_end(scene, primary);
	scene_check(scene, primary);
}

TEST(a_secondary_inherits_a_render_pass)
{
	struct scene scene;

	scene_init(&scene, gpu);
	VkCommandBufferInheritanceInfo inherited = { STYPE(COMMAND_BUFFER_INHERITANCE_INFO),
						     .renderPass = scene.pass,
						     .framebuffer = scene.begin.framebuffer };
	draw_in_secondary(&scene, &inherited);
}

TEST(a_secondary_inherits_dynamic_rendering)
{
	struct scene scene;
	VkCommandBufferInheritanceRenderingInfo rendering = {
		STYPE(COMMAND_BUFFER_INHERITANCE_RENDERING_INFO),
		.colorAttachmentCount = 1,
		.pColorAttachmentFormats = &(VkFormat){ FORMAT },
		.rasterizationSamples = VK_SAMPLE_COUNT_1_BIT,
	};
	VkCommandBufferInheritanceInfo inherited = { STYPE(COMMAND_BUFFER_INHERITANCE_INFO),
						     &rendering };

	scene_init(&scene, gpu);
	scene_drop_pass(&scene);
	draw_in_secondary(&scene, &inherited);
}
