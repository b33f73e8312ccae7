/* A triangle over the top left half of a small target, and the parts to draw it in many ways. */
#pragma once

#include "suite.h"

#define SIDE 32
#define FORMAT VK_FORMAT_R8G8B8A8_UNORM
#define GRAPHICS VK_PIPELINE_BIND_POINT_GRAPHICS
#define SAMPLED VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER
#define PAPER 0xffff0000u
#define INK 0xff2080c0u
/* The pixels whose centres the triangle covers: those with x + y < SIDE. */
#define COVERED (SIDE * (SIDE + 1) / 2)
#define PICTURE_USAGE                                                       \
	(VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_SAMPLED_BIT | \
	 VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT)

struct picture {
	VkImage image;
	VkImageView view;
};

/* A test changes what it is about, and then draws. Members point at each other: do not copy it. */
struct scene {
	struct gpu *gpu; /* owns every handle here */
	struct picture target;
	struct buffer vertices;
	VkRenderPass pass;
	VkDescriptorSetLayout set_layout;
	VkDescriptorSet set; /* bound, if there is one */
	uint32_t texels[2][2]; /* the colour that each quarter of the triangle must have */

	VkPipelineShaderStageCreateInfo stages[2];
	VkPipelineViewportStateCreateInfo viewport;
	VkPipelineRasterizationStateCreateInfo rasterization;
	VkPipelineRenderingCreateInfo formats;
	VkGraphicsPipelineCreateInfo pipeline;
	VkClearValue paper;
	VkRenderPassBeginInfo begin;
};

extern const VkViewport whole_viewport;
extern const VkRect2D whole_area;

/* Sets up a render pass with a framebuffer, and the colour INK. */
void scene_init(struct scene *scene, struct gpu *gpu);
/* Changes to a framebuffer without images. `ignored` goes in its pAttachments. */
void scene_use_imageless(struct scene *scene, VkRenderPassAttachmentBeginInfo *attachments,
			 const VkImageView *ignored);
/* Changes to a texture of four colours, and gives the descriptor that the set still needs. */
VkDescriptorImageInfo scene_use_texture(struct scene *scene, bool immutable_sampler);
VkWriteDescriptorSet write_of_image(VkDescriptorSet set, const VkDescriptorImageInfo *info);
/* Changes to dynamic rendering. */
void scene_drop_pass(struct scene *scene);

VkPipeline scene_pipeline(const struct scene *scene, const VkGraphicsPipelineCreateInfo *info);
/* Links the pipeline from four libraries, each with `ignored` in the states of the others. */
VkPipeline scene_link(const struct scene *scene, const void *ignored);

/* Clear the target to PAPER and begin to render, and the reverse. */
void scene_begin(const struct scene *scene, VkCommandBuffer commands, VkSubpassContents contents);
void scene_end(const struct scene *scene, VkCommandBuffer commands);
void scene_bind(const struct scene *scene, VkCommandBuffer commands, VkPipeline pipeline);
/* Binds, and draws between scene_begin and scene_end. */
void scene_draw(const struct scene *scene, VkCommandBuffer commands, VkPipeline pipeline);
/* Finishes `commands`, and checks every pixel of the target. */
void scene_check(const struct scene *scene, VkCommandBuffer commands);
/* Makes the pipeline, draws and checks. */
void scene_run(const struct scene *scene);
