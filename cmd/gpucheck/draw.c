/* Draws a triangle into a tiled image, and checks the pixels. */
#include <endian.h>

#include "cmd/gpucheck/device.h"
#include "half.vert.h"
#include "position.frag.h"

#define SIDE 256
/* Integers, so that no driver may round them. */
#define FORMAT VK_FORMAT_R8G8B8A8_UINT
#define BACKGROUND_BLUE 0x77u

static const VkRect2D area = { .extent = { SIDE, SIDE } };

static VkImage make_image(const struct device *device)
{
	VkImage image = CREATE(device, Image, IMAGE, .imageType = VK_IMAGE_TYPE_2D,
			       .format = FORMAT, .extent = { SIDE, SIDE, 1 }, .mipLevels = 1,
			       .arrayLayers = 1, .samples = VK_SAMPLE_COUNT_1_BIT,
			       .usage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT |
					VK_IMAGE_USAGE_TRANSFER_SRC_BIT);
	VkMemoryRequirements needs;

	vkGetImageMemoryRequirements(device->handle, image, &needs);
	MUST(vkBindImageMemory(device->handle, image,
			       memory_allocate(device, needs, VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT),
			       0));
	return image;
}

static VkRenderPass make_pass(const struct device *device)
{
	const VkAttachmentDescription attachment = {
		.format = FORMAT,
		.samples = VK_SAMPLE_COUNT_1_BIT,
		.loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR,
		.storeOp = VK_ATTACHMENT_STORE_OP_STORE,
		.finalLayout = VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL,
	};
	const VkAttachmentReference target = { .layout = VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL };
	const VkSubpassDescription subpass = { .colorAttachmentCount = 1,
					       .pColorAttachments = &target };

	return CREATE(device, RenderPass, RENDER_PASS, .attachmentCount = 1,
		      .pAttachments = &attachment, .subpassCount = 1, .pSubpasses = &subpass);
}

static VkPipeline make_pipeline(const struct device *device, VkRenderPass pass)
{
	const VkPipelineShaderStageCreateInfo stages[] = {
		{ STYPE(PIPELINE_SHADER_STAGE_CREATE_INFO), .stage = VK_SHADER_STAGE_VERTEX_BIT,
		  .module = SHADER(device, half_code), .pName = "main" },
		{ STYPE(PIPELINE_SHADER_STAGE_CREATE_INFO), .stage = VK_SHADER_STAGE_FRAGMENT_BIT,
		  .module = SHADER(device, position_code), .pName = "main" },
	};
	const VkPipelineVertexInputStateCreateInfo input = { STYPE(
		PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO) };
	const VkPipelineInputAssemblyStateCreateInfo assembly = {
		STYPE(PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO),
		.topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST,
	};
	const VkPipelineViewportStateCreateInfo viewport = {
		STYPE(PIPELINE_VIEWPORT_STATE_CREATE_INFO),
		.viewportCount = 1,
		.pViewports = &(VkViewport){ .width = SIDE, .height = SIDE, .maxDepth = 1 },
		.scissorCount = 1,
		.pScissors = &area,
	};
	const VkPipelineRasterizationStateCreateInfo rasterization = {
		STYPE(PIPELINE_RASTERIZATION_STATE_CREATE_INFO),
		.lineWidth = 1,
	};
	const VkPipelineMultisampleStateCreateInfo samples = {
		STYPE(PIPELINE_MULTISAMPLE_STATE_CREATE_INFO),
		.rasterizationSamples = VK_SAMPLE_COUNT_1_BIT,
	};
	const VkPipelineColorBlendStateCreateInfo blend = {
		STYPE(PIPELINE_COLOR_BLEND_STATE_CREATE_INFO),
		.attachmentCount = 1,
		.pAttachments = &(VkPipelineColorBlendAttachmentState){ .colorWriteMask = 0xf },
	};
	const VkGraphicsPipelineCreateInfo info = {
		STYPE(GRAPHICS_PIPELINE_CREATE_INFO),
		.stageCount = COUNT_OF(stages),
		.pStages = stages,
		.pVertexInputState = &input,
		.pInputAssemblyState = &assembly,
		.pViewportState = &viewport,
		.pRasterizationState = &rasterization,
		.pMultisampleState = &samples,
		.pColorBlendState = &blend,
		.layout = CREATE(device, PipelineLayout, PIPELINE_LAYOUT),
		.renderPass = pass,
	};
	VkPipeline pipeline;

	MUST(vkCreateGraphicsPipelines(device->handle, VK_NULL_HANDLE, 1, &info, NULL, &pipeline));
	return pipeline;
}

static void record_triangle(const struct device *device, VkCommandBuffer commands, VkImage image)
{
	VkRenderPass pass = make_pass(device);
	VkImageView view = CREATE(device, ImageView, IMAGE_VIEW, .image = image,
				  .viewType = VK_IMAGE_VIEW_TYPE_2D, .format = FORMAT,
				  .subresourceRange = { .aspectMask = VK_IMAGE_ASPECT_COLOR_BIT,
							.levelCount = 1,
							.layerCount = 1 });
	const VkRenderPassBeginInfo begin = {
		STYPE(RENDER_PASS_BEGIN_INFO),
		.renderPass = pass,
		.framebuffer = CREATE(device, Framebuffer, FRAMEBUFFER, .renderPass = pass,
				      .attachmentCount = 1, .pAttachments = &view, .width = SIDE,
				      .height = SIDE, .layers = 1),
		.renderArea = area,
		.clearValueCount = 1,
		.pClearValues = &(VkClearValue){ .color.uint32[2] = BACKGROUND_BLUE },
	};

	vkCmdBeginRenderPass(commands, &begin, VK_SUBPASS_CONTENTS_INLINE);
	vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, make_pipeline(device, pass));
	vkCmdDraw(commands, 3, 1, 0, 0);
	vkCmdEndRenderPass(commands);
}

void check_draw(struct device *device, uint32_t unused, struct outcome *outcome)
{
	const VkBufferImageCopy all = {
		.imageSubresource = { .aspectMask = VK_IMAGE_ASPECT_COLOR_BIT, .layerCount = 1 },
		.imageExtent = { SIDE, SIDE, 1 },
	};

	device_open(device, device_family(device, VK_QUEUE_GRAPHICS_BIT), 1);
	struct buffer pixels = buffer_make(device, sizeof(uint32_t[SIDE][SIDE]), COHERENT_TYPE);
	VkImage image = make_image(device);
	VkCommandBuffer commands = commands_begin(device);

	record_triangle(device, commands, image);
	commands_barrier(commands);
	vkCmdCopyImageToBuffer(commands, image, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, pixels.handle,
			       1, &all);
	commands_end(commands);
	commands_run(device, commands);
	for (uint32_t i = 0; i < SIDE * SIDE; i++) {
		uint32_t x = i % SIDE, y = i / SIDE;

		/* A pixel whose centre is on the edge may go either way. */
		if (x + y != SIDE - 1)
			expect_word("pixel", i, le32toh(pixels.words[i]),
				    x + y < SIDE ? 0xff000000 | y << 8 | x : BACKGROUND_BLUE << 16);
	}
}
