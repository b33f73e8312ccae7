/* Makes render passes, framebuffers and graphics pipelines for the shell's draws. */
#include "gpufs/worker/shell/graphics.h"

#include "gpufs/worker/objects/layouts.h"
#include "gpufs/worker/shell/shell.h"

#define COLOR_FORMATS (VK_FORMAT_E5B9G9R9_UFLOAT_PACK32 + 1)

struct made {
	struct list link;
	struct pipeline_key key;
	struct object *pipeline;
};

static struct list pipelines = LIST_EMPTY(pipelines);

/* Every device has one of the two. */
static VkFormat depth_format(void)
{
	return format_features(VK_FORMAT_D32_SFLOAT, VK_IMAGE_TILING_OPTIMAL) &
			       VK_FORMAT_FEATURE_DEPTH_STENCIL_ATTACHMENT_BIT
		       ? VK_FORMAT_D32_SFLOAT
		       : VK_FORMAT_X8_D24_UNORM_PACK32;
}

/* Colour is kept from one draw to the next, and depth starts afresh. */
struct object *graphics_pass(VkFormat format, bool depth, struct fault *fault)
{
	static struct object *passes[COLOR_FORMATS][2];
	const VkAttachmentDescription attachments[] = {
		{ .flags = 0,
		  .format = format,
		  .samples = VK_SAMPLE_COUNT_1_BIT,
		  .initialLayout = VK_IMAGE_LAYOUT_GENERAL,
		  .finalLayout = VK_IMAGE_LAYOUT_GENERAL },
		{ .flags = 0,
		  .format = depth_format(),
		  .samples = VK_SAMPLE_COUNT_1_BIT,
		  .loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR,
		  .stencilLoadOp = VK_ATTACHMENT_LOAD_OP_DONT_CARE,
		  .finalLayout = VK_IMAGE_LAYOUT_GENERAL },
	};
	const VkAttachmentReference used[] = { { 0, VK_IMAGE_LAYOUT_GENERAL },
					       { 1, VK_IMAGE_LAYOUT_GENERAL } };
	VkSubpassDescription subpass = { .colorAttachmentCount = 1,
					 .pColorAttachments = &used[0],
					 .pDepthStencilAttachment = depth ? &used[1] : NULL };
	VkRenderPassCreateInfo info = { VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO,
					.attachmentCount = 1 + depth, .pAttachments = attachments,
					.subpassCount = 1, .pSubpasses = &subpass };
	VkRenderPass pass = FRESH;

	if (!passes[format][depth] && SHELL(fault, CreateRenderPass, DEVICE, &info, NULL, &pass))
		passes[format][depth] = shell_made(pass);
	return passes[format][depth];
}

struct object *graphics_framebuffer(struct image *image, bool depth, struct fault *fault)
{
	struct shell_image *shell_image = shell_image_of(image);
	VkExtent2D extent = { image->info.extent.width, image->info.extent.height };

	if (depth && !shell_image->depth)
		shell_image->depth = object_hold((struct object *)shell_image_create(
			depth_format(), extent, VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT,
			fault));
	if (depth && !shell_image->depth)
		return NULL;
	VkImageView views[] = { HANDLE(shell_image->view),
				depth ? HANDLE(shell_image_of(shell_image->depth)->view) : NULL };
	VkFramebufferCreateInfo info = { VK_STRUCTURE_TYPE_FRAMEBUFFER_CREATE_INFO,
					 .renderPass = HANDLE(
						 graphics_pass(image->info.format, depth, fault)),
					 .attachmentCount = 1 + depth,
					 .pAttachments = views,
					 .width = extent.width,
					 .height = extent.height,
					 .layers = 1 };
	VkFramebuffer framebuffer = FRESH;

	if (!shell_image->framebuffers[depth] && info.renderPass &&
	    SHELL(fault, CreateFramebuffer, DEVICE, &info, NULL, &framebuffer))
		shell_image->framebuffers[depth] = object_hold(shell_made(framebuffer));
	return shell_image->framebuffers[depth];
}

static VkPipelineShaderStageCreateInfo stage_of(const struct program *program)
{
	return (VkPipelineShaderStageCreateInfo){
		VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, .stage = program->stage,
		.module = HANDLE(program->module), .pName = program->reflection.entry
	};
}

/* A vertex is the shader's inputs, one after another in the order of their locations. */
static void describe_vertices(const struct reflection *reflection,
			      VkVertexInputAttributeDescription *attributes,
			      VkVertexInputBindingDescription *binding,
			      VkPipelineVertexInputStateCreateInfo *state)
{
	for (uint32_t location = 0; location < LOCATIONS_MAX; location++) {
		const struct reflected_input *input = &reflection->inputs[location];

		if (!input->bytes)
			continue;
		attributes[state->vertexAttributeDescriptionCount++] =
			(VkVertexInputAttributeDescription){ .location = location,
							     .binding = 0,
							     .format = input->format,
							     .offset = binding->stride };
		binding->stride += input->bytes;
	}
	state->vertexBindingDescriptionCount = binding->stride > 0;
	state->pVertexBindingDescriptions = binding;
	state->pVertexAttributeDescriptions = attributes;
}

static VkPipelineColorBlendAttachmentState blending(bool blend)
{
	return (VkPipelineColorBlendAttachmentState){
		.blendEnable = blend,
		.srcColorBlendFactor = VK_BLEND_FACTOR_SRC_ALPHA,
		.dstColorBlendFactor = VK_BLEND_FACTOR_ONE_MINUS_SRC_ALPHA,
		.srcAlphaBlendFactor = VK_BLEND_FACTOR_ONE,
		.dstAlphaBlendFactor = VK_BLEND_FACTOR_ONE_MINUS_SRC_ALPHA,
		.colorWriteMask = VK_COLOR_COMPONENT_R_BIT | VK_COLOR_COMPONENT_G_BIT |
				  VK_COLOR_COMPONENT_B_BIT | VK_COLOR_COMPONENT_A_BIT,
	};
}

#define STATE(type, name, ...)                 \
	(&(VkPipeline##type##StateCreateInfo){ \
		VK_STRUCTURE_TYPE_PIPELINE_##name##_STATE_CREATE_INFO, __VA_ARGS__ })

static struct object *make_pipeline(const struct pipeline_key *key, const struct program *vertex,
				    const struct program *fragment, struct fault *fault)
{
	static const VkDynamicState dynamic[] = { VK_DYNAMIC_STATE_VIEWPORT,
						  VK_DYNAMIC_STATE_SCISSOR };
	const VkPipelineShaderStageCreateInfo stages[] = { stage_of(vertex), stage_of(fragment) };
	VkPipelineColorBlendAttachmentState blend = blending(key->blend);
	VkVertexInputAttributeDescription attributes[LOCATIONS_MAX];
	VkVertexInputBindingDescription binding = { 0 };
	VkPipelineVertexInputStateCreateInfo *vertices = STATE(VertexInput, VERTEX_INPUT, NULL);
	VkGraphicsPipelineCreateInfo info = {
		VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO,
		.stageCount = COUNT_OF(stages),
		.pStages = stages,
		.pVertexInputState = vertices,
		.pInputAssemblyState =
			STATE(InputAssembly, INPUT_ASSEMBLY, .topology = key->topology),
		.pViewportState = STATE(Viewport, VIEWPORT, .viewportCount = 1, .scissorCount = 1),
		.pRasterizationState = STATE(Rasterization, RASTERIZATION, .lineWidth = 1),
		.pMultisampleState = STATE(Multisample, MULTISAMPLE, .rasterizationSamples = 1),
		.pDepthStencilState =
			STATE(DepthStencil, DEPTH_STENCIL, .depthTestEnable = key->depth,
			      .depthWriteEnable = key->depth,
			      .depthCompareOp = VK_COMPARE_OP_LESS_OR_EQUAL),
		.pColorBlendState = STATE(ColorBlend, COLOR_BLEND, .attachmentCount = 1,
					  .pAttachments = &blend),
		.pDynamicState = STATE(Dynamic, DYNAMIC, .dynamicStateCount = COUNT_OF(dynamic),
				       .pDynamicStates = dynamic),
		.layout = HANDLE(key->layout),
		.renderPass = HANDLE(graphics_pass(key->format, key->depth, fault)),
	};
	VkPipeline pipeline = FRESH;

	describe_vertices(&vertex->reflection, attributes, &binding, vertices);
	return info.renderPass && SHELL(fault, CreateGraphicsPipelines, DEVICE, NULL, 1, &info,
					NULL, &pipeline)
		       ? shell_made(pipeline)
		       : NULL;
}

static bool is_same(const struct pipeline_key *a, const struct pipeline_key *b)
{
	return a->vertex == b->vertex && a->fragment == b->fragment && a->layout == b->layout &&
	       a->format == b->format && a->topology == b->topology && a->depth == b->depth &&
	       a->blend == b->blend;
}

struct object *graphics_pipeline(const struct pipeline_key *key, const struct program *vertex,
				 const struct program *fragment, struct fault *fault)
{
	LIST_EACH (struct made, made, &pipelines, link)
		if (is_same(&made->key, key))
			return made->pipeline;
	struct object *pipeline = make_pipeline(key, vertex, fragment, fault);

	if (pipeline) {
		struct made *made = NEW(struct made, 1);

		*made = (struct made){ .key = *key, .pipeline = pipeline };
		list_append(&pipelines, &made->link);
	}
	return pipeline;
}

void graphics_forget(const struct module *module)
{
	LIST_EACH (struct made, made, &pipelines, link) {
		if (made->key.vertex != module && made->key.fragment != module)
			continue;
		shell_unlink(made->pipeline, NULL);
		list_remove(&made->link);
		free(made);
	}
}
