/* Sets up, draws and checks the triangle of the graphics tests. */
#include "scene.h"

#include <string.h>

#include "corner.vert.h"
#include "flat.frag.h"
#include "image.h"
#include "textured.frag.h"

const VkViewport whole_viewport = { 0, 0, SIDE, SIDE, 0, 1 };
const VkRect2D whole_area = { .extent = { SIDE, SIDE } };

/* Half a pixel beyond the corners, so that no pixel's centre lies on the long edge. */
static const float corners[3][2] = { { -1, -1 }, { 1 + 1.0f / SIDE, -1 }, { -1, 1 + 1.0f / SIDE } };

static const VkPipelineVertexInputStateCreateInfo vertex_input = {
	STYPE(PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO),
	.vertexBindingDescriptionCount = 1,
	.pVertexBindingDescriptions =
		&(VkVertexInputBindingDescription){ .stride = sizeof(*corners) },
	.vertexAttributeDescriptionCount = 1,
	.pVertexAttributeDescriptions =
		&(VkVertexInputAttributeDescription){ .format = VK_FORMAT_R32G32_SFLOAT },
};
static const VkPipelineInputAssemblyStateCreateInfo assembly = {
	STYPE(PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO),
	.topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST,
};
static const VkPipelineMultisampleStateCreateInfo multisample = {
	STYPE(PIPELINE_MULTISAMPLE_STATE_CREATE_INFO),
	.rasterizationSamples = VK_SAMPLE_COUNT_1_BIT,
	.pSampleMask = &(VkSampleMask){ 1 },
};
static const VkPipelineColorBlendStateCreateInfo blend = {
	STYPE(PIPELINE_COLOR_BLEND_STATE_CREATE_INFO),
	.attachmentCount = 1,
	.pAttachments = &(VkPipelineColorBlendAttachmentState){ .colorWriteMask = 0xf },
};
static const VkFormat format = FORMAT;

static struct picture picture_make(struct gpu *gpu, uint32_t side)
{
	VkImage image = MAKE(gpu, Image, IMAGE, .imageType = VK_IMAGE_TYPE_2D, .format = FORMAT,
			     .extent = { side, side, 1 }, .mipLevels = 1, .arrayLayers = 1,
			     .samples = VK_SAMPLE_COUNT_1_BIT, .usage = PICTURE_USAGE);
	VkCommandBuffer commands = gpu_begin(gpu);

	image_back(gpu, image, VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT);
	image_make_general(commands, image);
	gpu_finish(gpu, commands);
	VkImageView view =
		MAKE(gpu, ImageView, IMAGE_VIEW, .image = image, .viewType = VK_IMAGE_VIEW_TYPE_2D,
		     .format = FORMAT, .subresourceRange = COLOR_RANGE);
	return (struct picture){ image, view };
}

static VkRenderPass pass_make(struct gpu *gpu)
{
	VkAttachmentDescription attachment = {
		.format = FORMAT,
		.samples = VK_SAMPLE_COUNT_1_BIT,
		.loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR,
		.initialLayout = VK_IMAGE_LAYOUT_GENERAL,
		.finalLayout = VK_IMAGE_LAYOUT_GENERAL,
	};
	VkSubpassDescription subpass = {
		.colorAttachmentCount = 1,
		.pColorAttachments = &(VkAttachmentReference){ 0, VK_IMAGE_LAYOUT_GENERAL },
	};

	return MAKE(gpu, RenderPass, RENDER_PASS, .attachmentCount = 1, .pAttachments = &attachment,
		    .subpassCount = 1, .pSubpasses = &subpass);
}

static VkPipelineLayout layout_make(struct gpu *gpu, VkDescriptorSetLayout set_layout)
{
	VkPushConstantRange ink = { VK_SHADER_STAGE_FRAGMENT_BIT, 0, 4 };

	return MAKE(gpu, PipelineLayout, PIPELINE_LAYOUT, .setLayoutCount = !!set_layout,
		    .pSetLayouts = &set_layout, .pushConstantRangeCount = 1,
		    .pPushConstantRanges = &ink);
}

static VkPipelineShaderStageCreateInfo stage_make(struct gpu *gpu, VkShaderStageFlagBits stage,
						  struct spirv spirv)
{
	return (VkPipelineShaderStageCreateInfo){ STYPE(PIPELINE_SHADER_STAGE_CREATE_INFO),
						  .stage = stage, .module = shader_make(gpu, spirv),
						  .pName = "main" };
}

static void describe_pipeline(struct scene *scene)
{
	scene->stages[0] = stage_make(scene->gpu, VK_SHADER_STAGE_VERTEX_BIT, SPIRV(corner_code));
	scene->stages[1] = stage_make(scene->gpu, VK_SHADER_STAGE_FRAGMENT_BIT, SPIRV(flat_code));
	scene->viewport = (VkPipelineViewportStateCreateInfo){
		STYPE(PIPELINE_VIEWPORT_STATE_CREATE_INFO),
		.viewportCount = 1,
		.pViewports = &whole_viewport,
		.scissorCount = 1,
		.pScissors = &whole_area,
	};
	scene->rasterization = (VkPipelineRasterizationStateCreateInfo){
		STYPE(PIPELINE_RASTERIZATION_STATE_CREATE_INFO),
		.lineWidth = 1,
	};
	scene->formats = (VkPipelineRenderingCreateInfo){
		STYPE(PIPELINE_RENDERING_CREATE_INFO),
		.colorAttachmentCount = 1,
		.pColorAttachmentFormats = &format,
	};
	scene->pipeline = (VkGraphicsPipelineCreateInfo){
		STYPE(GRAPHICS_PIPELINE_CREATE_INFO),
		.stageCount = COUNT(scene->stages),
		.pStages = scene->stages,
		.pVertexInputState = &vertex_input,
		.pInputAssemblyState = &assembly,
		.pViewportState = &scene->viewport,
		.pRasterizationState = &scene->rasterization,
		.pMultisampleState = &multisample,
		.pColorBlendState = &blend,
		.layout = layout_make(scene->gpu, VK_NULL_HANDLE),
		.renderPass = scene->pass,
	};
}

void scene_init(struct scene *scene, struct gpu *gpu)
{
	*scene = (struct scene){
		.gpu = gpu,
		.target = picture_make(gpu, SIDE),
		.vertices = buffer_make(gpu, sizeof(corners) / 4, 0),
		.pass = pass_make(gpu),
		.texels = { { INK, INK }, { INK, INK } },
		.paper.color.float32 = { 0, 0, 1, 1 },
	};
	memcpy(scene->vertices.words, corners, sizeof(corners));
	describe_pipeline(scene);
	scene->begin = (VkRenderPassBeginInfo){
		STYPE(RENDER_PASS_BEGIN_INFO), .renderPass = scene->pass,
		.renderArea = whole_area,      .clearValueCount = 1,
		.pClearValues = &scene->paper,
	};
	scene->begin.framebuffer = MAKE(gpu, Framebuffer, FRAMEBUFFER, .renderPass = scene->pass,
					.attachmentCount = 1, .pAttachments = &scene->target.view,
					.width = SIDE, .height = SIDE, .layers = 1);
}

void scene_use_imageless(struct scene *scene, VkRenderPassAttachmentBeginInfo *attachments,
			 const VkImageView *ignored)
{
	VkFramebufferAttachmentImageInfo image = {
		STYPE(FRAMEBUFFER_ATTACHMENT_IMAGE_INFO),
		.usage = PICTURE_USAGE,
		.width = SIDE,
		.height = SIDE,
		.layerCount = 1,
		.viewFormatCount = 1,
		.pViewFormats = &format,
	};
	VkFramebufferAttachmentsCreateInfo images = { STYPE(FRAMEBUFFER_ATTACHMENTS_CREATE_INFO),
						      NULL, 1, &image };

	*attachments = (VkRenderPassAttachmentBeginInfo){ STYPE(RENDER_PASS_ATTACHMENT_BEGIN_INFO),
							  NULL, 1, &scene->target.view };
	scene->begin.pNext = attachments;
	scene->begin.framebuffer =
		MAKE(scene->gpu, Framebuffer, FRAMEBUFFER, .pNext = &images,
		     .flags = VK_FRAMEBUFFER_CREATE_IMAGELESS_BIT, .renderPass = scene->pass,
		     .attachmentCount = 1, .pAttachments = ignored, .width = SIDE, .height = SIDE,
		     .layers = 1);
}

VkDescriptorImageInfo scene_use_texture(struct scene *scene, bool immutable_sampler)
{
	struct gpu *gpu = scene->gpu;
	struct picture texture = picture_make(gpu, 2);
	struct buffer colors = buffer_make(gpu, 4, 0x11223344);
	VkBufferImageCopy whole = { .imageSubresource = COLOR_LAYER, .imageExtent = { 2, 2, 1 } };
	VkSampler sampler = MAKE(gpu, Sampler, SAMPLER);
	VkDescriptorSetLayoutBinding binding = { 0, SAMPLED, 1, VK_SHADER_STAGE_FRAGMENT_BIT,
						 immutable_sampler ? &sampler : NULL };
	VkDescriptorSetLayout layout = MAKE(gpu, DescriptorSetLayout, DESCRIPTOR_SET_LAYOUT,
					    .bindingCount = 1, .pBindings = &binding);
	VkCommandBuffer commands = gpu_begin(gpu);

	vkCmdCopyBufferToImage(commands, colors.handle, texture.image, VK_IMAGE_LAYOUT_GENERAL, 1,
			       &whole);
	gpu_finish(gpu, commands);
	memcpy(scene->texels, colors.words, sizeof(scene->texels));
	scene->stages[1].module = shader_make(gpu, SPIRV(textured_code));
	scene->pipeline.layout = layout_make(gpu, layout);
	scene->set_layout = layout;
	scene->set = set_make(gpu, layout);
	return (VkDescriptorImageInfo){ sampler, texture.view, VK_IMAGE_LAYOUT_GENERAL };
}

VkWriteDescriptorSet write_of_image(VkDescriptorSet set, const VkDescriptorImageInfo *info)
{
	VkWriteDescriptorSet write = write_of_buffer(set, 0, SAMPLED, NULL);

	write.pImageInfo = info;
	return write;
}

void scene_drop_pass(struct scene *scene)
{
	scene->pass = scene->pipeline.renderPass = VK_NULL_HANDLE;
	scene->pipeline.pNext = &scene->formats;
}

VkPipeline scene_pipeline(const struct scene *scene, const VkGraphicsPipelineCreateInfo *info)
{
	VkPipeline pipeline;

	CHECK(vkCreateGraphicsPipelines(scene->gpu->device, VK_NULL_HANDLE, 1, info, NULL,
					&pipeline));
	gpu_own(scene->gpu, VK_OBJECT_TYPE_PIPELINE, (uint64_t)pipeline);
	return pipeline;
}

/* The share of the scene's pipeline that is `part`, with `ignored` in every other state. */
static VkPipeline library_make(const struct scene *scene, VkGraphicsPipelineLibraryFlagsEXT part,
			       const void *ignored)
{
	bool input = part == VK_GRAPHICS_PIPELINE_LIBRARY_VERTEX_INPUT_INTERFACE_BIT_EXT;
	bool vertex = part == VK_GRAPHICS_PIPELINE_LIBRARY_PRE_RASTERIZATION_SHADERS_BIT_EXT;
	bool fragment = part == VK_GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_SHADER_BIT_EXT;
	bool output = part == VK_GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_OUTPUT_INTERFACE_BIT_EXT;
	VkGraphicsPipelineLibraryCreateInfoEXT library = {
		STYPE(GRAPHICS_PIPELINE_LIBRARY_CREATE_INFO_EXT), .flags = part
	};
	VkGraphicsPipelineCreateInfo info = {
		STYPE(GRAPHICS_PIPELINE_CREATE_INFO),
		.pNext = &library,
		.flags = VK_PIPELINE_CREATE_LIBRARY_BIT_KHR,
		.stageCount = vertex || fragment,
		.pStages = vertex || fragment ? &scene->stages[fragment] : ignored,
		.pVertexInputState = input ? &vertex_input : ignored,
		.pInputAssemblyState = input ? &assembly : ignored,
		.pTessellationState = ignored,
		.pViewportState = vertex ? &scene->viewport : ignored,
		.pRasterizationState = vertex ? &scene->rasterization : ignored,
		.pMultisampleState = fragment || output ? &multisample : ignored,
		.pDepthStencilState = ignored,
		.pColorBlendState = output ? &blend : ignored,
		.layout = vertex || fragment ? scene->pipeline.layout : VK_NULL_HANDLE,
		.renderPass = input ? VK_NULL_HANDLE : scene->pass,
	};

	return scene_pipeline(scene, &info);
}

VkPipeline scene_link(const struct scene *scene, const void *ignored)
{
	VkPipeline parts[4];
	VkPipelineLibraryCreateInfoKHR libraries = { STYPE(PIPELINE_LIBRARY_CREATE_INFO_KHR), NULL,
						     COUNT(parts), parts };
	VkGraphicsPipelineCreateInfo info = { STYPE(GRAPHICS_PIPELINE_CREATE_INFO), &libraries,
					      .layout = scene->pipeline.layout };

	for (uint32_t i = 0; i < COUNT(parts); i++)
		parts[i] = library_make(scene, 1u << i, ignored);
	return scene_pipeline(scene, &info);
}

void scene_begin(const struct scene *scene, VkCommandBuffer commands, VkSubpassContents contents)
{
	VkRenderingAttachmentInfo attachment = {
		STYPE(RENDERING_ATTACHMENT_INFO),
		.imageView = scene->target.view,
		.imageLayout = VK_IMAGE_LAYOUT_GENERAL,
		.loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR,
		.clearValue = scene->paper,
	};
	VkRenderingInfo rendering = {
		STYPE(RENDERING_INFO),	   .renderArea = whole_area,	     .layerCount = 1,
		.colorAttachmentCount = 1, .pColorAttachments = &attachment,
	};

	if (contents == VK_SUBPASS_CONTENTS_SECONDARY_COMMAND_BUFFERS)
		rendering.flags = VK_RENDERING_CONTENTS_SECONDARY_COMMAND_BUFFERS_BIT;
	if (scene->pass)
		vkCmdBeginRenderPass(commands, &scene->begin, contents);
	else
		vkCmdBeginRendering(commands, &rendering);
}

void scene_end(const struct scene *scene, VkCommandBuffer commands)
{
	if (scene->pass)
		vkCmdEndRenderPass(commands);
	else
		vkCmdEndRendering(commands);
}

void scene_bind(const struct scene *scene, VkCommandBuffer commands, VkPipeline pipeline)
{
	VkPipelineLayout layout = scene->pipeline.layout;

	vkCmdBindPipeline(commands, GRAPHICS, pipeline);
	vkCmdBindVertexBuffers(commands, 0, 1, &scene->vertices.handle, &(VkDeviceSize){ 0 });
	vkCmdPushConstants(commands, layout, VK_SHADER_STAGE_FRAGMENT_BIT, 0, 4,
			   &(uint32_t){ INK });
	if (scene->set)
		vkCmdBindDescriptorSets(commands, GRAPHICS, layout, 0, 1, &scene->set, 0, NULL);
}

void scene_draw(const struct scene *scene, VkCommandBuffer commands, VkPipeline pipeline)
{
	scene_begin(scene, commands, VK_SUBPASS_CONTENTS_INLINE);
	scene_bind(scene, commands, pipeline);
	vkCmdDraw(commands, 3, 1, 0, 0);
	scene_end(scene, commands);
}

void scene_check(const struct scene *scene, VkCommandBuffer commands)
{
	struct buffer pixels = buffer_make(scene->gpu, SIDE * SIDE, 0);
	VkBufferImageCopy whole = { .imageSubresource = COLOR_LAYER,
				    .imageExtent = { SIDE, SIDE, 1 } };

	commands_barrier(commands);
	vkCmdCopyImageToBuffer(commands, scene->target.image, VK_IMAGE_LAYOUT_GENERAL,
			       pixels.handle, 1, &whole);
	gpu_finish(scene->gpu, commands);
	for (uint32_t y = 0; y < SIDE; y++) {
		for (uint32_t x = 0; x < SIDE; x++) {
			uint32_t found = pixels.words[y * SIDE + x];
			uint32_t expected =
				x + y < SIDE ? scene->texels[2 * y / SIDE][2 * x / SIDE] : PAPER;

			if (found != expected)
				give_up("pixel %u,%u is %#x, not %#x", x, y, found, expected);
		}
	}
}

void scene_run(const struct scene *scene)
{
	VkCommandBuffer commands = gpu_begin(scene->gpu);

	scene_draw(scene, commands, scene_pipeline(scene, &scene->pipeline));
	scene_check(scene, commands);
}
