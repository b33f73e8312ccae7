/* Works out which parts of a graphics pipeline's description Vulkan reads. */
#include "libvkfs/api/pipeline.h"
#include "wire/ignored.h"

#define VERTEX_INPUT VK_GRAPHICS_PIPELINE_LIBRARY_VERTEX_INPUT_INTERFACE_BIT_EXT
#define PRE_RASTER VK_GRAPHICS_PIPELINE_LIBRARY_PRE_RASTERIZATION_SHADERS_BIT_EXT
#define FRAGMENT VK_GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_SHADER_BIT_EXT
#define OUTPUT VK_GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_OUTPUT_INTERFACE_BIT_EXT

static bool is_dynamic(const VkGraphicsPipelineCreateInfo *info, VkDynamicState state)
{
	for (uint32_t i = 0; info->pDynamicState && i < info->pDynamicState->dynamicStateCount; i++)
		if (info->pDynamicState->pDynamicStates[i] == state)
			return true;
	return false;
}

#define DYNAMIC(info, state) is_dynamic(info, VK_DYNAMIC_STATE_##state)

#define IGNORED(stype, type, member, state)                                             \
	{                                                                               \
		VK_STRUCTURE_TYPE_PIPELINE_##stype, offsetof(VkPipeline##type, member), \
			VK_DYNAMIC_STATE_##state                                        \
	}

/* The pointers in chained structs that Vulkan ignores when a state is dynamic. */
static const struct {
	VkStructureType stype;
	size_t offset;
	VkDynamicState state;
} ignored_if_dynamic[] = {
	IGNORED(DISCARD_RECTANGLE_STATE_CREATE_INFO_EXT, DiscardRectangleStateCreateInfoEXT,
		pDiscardRectangles, DISCARD_RECTANGLE_EXT),
	IGNORED(COVERAGE_MODULATION_STATE_CREATE_INFO_NV, CoverageModulationStateCreateInfoNV,
		pCoverageModulationTable, COVERAGE_MODULATION_TABLE_NV),
	IGNORED(VIEWPORT_W_SCALING_STATE_CREATE_INFO_NV, ViewportWScalingStateCreateInfoNV,
		pViewportWScalings, VIEWPORT_W_SCALING_NV),
	IGNORED(VIEWPORT_EXCLUSIVE_SCISSOR_STATE_CREATE_INFO_NV,
		ViewportExclusiveScissorStateCreateInfoNV, pExclusiveScissors,
		EXCLUSIVE_SCISSOR_NV),
	IGNORED(VIEWPORT_SHADING_RATE_IMAGE_STATE_CREATE_INFO_NV,
		ViewportShadingRateImageStateCreateInfoNV, pShadingRatePalettes,
		VIEWPORT_SHADING_RATE_PALETTE_NV),
#ifdef VK_EXT_depth_clamp_control
	IGNORED(VIEWPORT_DEPTH_CLAMP_CONTROL_CREATE_INFO_EXT,
		ViewportDepthClampControlCreateInfoEXT, pDepthClampRange, DEPTH_CLAMP_RANGE_EXT),
#endif
};

/* A copy of one of the pipeline's chains, without those pointers. */
static void *clean_chain(struct scratch *scratch, const VkGraphicsPipelineCreateInfo *info,
			 const void *next)
{
	void *chain = scratch_chain(scratch, next);

	for (size_t i = 0; chain && i < COUNT_OF(ignored_if_dynamic); i++) {
		char *link = wire_chain_find(chain, ignored_if_dynamic[i].stype);

		if (link && is_dynamic(info, ignored_if_dynamic[i].state))
			memset(link + ignored_if_dynamic[i].offset, 0, sizeof(void *));
	}
	return chain;
}

/* Which of the four parts this struct describes itself, and does not take from libraries. */
static VkGraphicsPipelineLibraryFlagsEXT parts_of(const VkGraphicsPipelineCreateInfo *info,
						  bool links)
{
	const VkGraphicsPipelineLibraryCreateInfoEXT *library =
		CHAINED(info->pNext, GRAPHICS_PIPELINE_LIBRARY_CREATE_INFO_EXT);

	if (library)
		return library->flags;
	if (links ||
	    wire_pipeline_flags(info->flags, info->pNext) & VK_PIPELINE_CREATE_LIBRARY_BIT_KHR)
		return 0;
	return VERTEX_INPUT | PRE_RASTER | FRAGMENT | OUTPUT;
}

static VkShaderStageFlags clean_stages(VkGraphicsPipelineCreateInfo *info, unsigned parts)
{
	VkShaderStageFlags stages = 0;

	if (!(parts & (PRE_RASTER | FRAGMENT)) || !info->stageCount) {
		info->stageCount = 0;
		info->pStages = NULL;
	}
	for (uint32_t i = 0; i < info->stageCount; i++)
		stages |= info->pStages[i].stage;
	return stages;
}

static void clean_geometry(struct scratch *scratch, VkGraphicsPipelineCreateInfo *info,
			   unsigned parts, struct pipeline *made)
{
	VkShaderStageFlags stages = clean_stages(info, parts);

	if (!(parts & VERTEX_INPUT) || stages & VK_SHADER_STAGE_MESH_BIT_EXT)
		info->pInputAssemblyState = NULL, info->pVertexInputState = NULL;
	if (DYNAMIC(info, VERTEX_INPUT_EXT))
		info->pVertexInputState = NULL;
	if (!(parts & PRE_RASTER))
		info->pRasterizationState = NULL;
	if (!(parts & PRE_RASTER) || !(stages & VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT))
		info->pTessellationState = NULL;
	made->discards |= info->pRasterizationState && !DYNAMIC(info, RASTERIZER_DISCARD_ENABLE) &&
			  info->pRasterizationState->rasterizerDiscardEnable;
	VkPipelineViewportStateCreateInfo *viewport =
		parts & PRE_RASTER && !made->discards
			? SCRATCH_COPY(scratch, info->pViewportState, 1)
			: NULL;

	if (viewport && (DYNAMIC(info, VIEWPORT) || DYNAMIC(info, VIEWPORT_WITH_COUNT)))
		viewport->pViewports = NULL;
	if (viewport && (DYNAMIC(info, SCISSOR) || DYNAMIC(info, SCISSOR_WITH_COUNT)))
		viewport->pScissors = NULL;
	if (viewport)
		viewport->pNext = clean_chain(scratch, info, viewport->pNext);
	info->pViewportState = viewport;
}

/* A library for the fragment shader alone does not know the formats, and has its depth state. */
static struct subpass clean_attachments(VkGraphicsPipelineCreateInfo *info, unsigned parts)
{
	VkPipelineRenderingCreateInfo *rendering =
		CHAINED(info->pNext, PIPELINE_RENDERING_CREATE_INFO);

	if (info->renderPass || !(parts & OUTPUT))
		wire_chain_remove(info, VK_STRUCTURE_TYPE_ATTACHMENT_SAMPLE_COUNT_INFO_AMD);
	if (info->renderPass) {
		wire_chain_remove(info, VK_STRUCTURE_TYPE_PIPELINE_RENDERING_CREATE_INFO);
		return parts & (FRAGMENT | OUTPUT)
			       ? ((struct render_pass *)info->renderPass)->subpasses[info->subpass]
			       : (struct subpass){ 0 };
	}
	if (rendering && !(parts & OUTPUT))
		*rendering = (VkPipelineRenderingCreateInfo){ rendering->sType,
							      .pNext = rendering->pNext,
							      .viewMask = rendering->viewMask };
	return (struct subpass){ .has_colour = rendering && rendering->colorAttachmentCount,
				 .has_depth = !(parts & OUTPUT) ||
					      (rendering && (rendering->depthAttachmentFormat ||
							     rendering->stencilAttachmentFormat)) };
}

static void clean_fragments(struct scratch *scratch, VkGraphicsPipelineCreateInfo *info,
			    unsigned parts, struct subpass subpass)
{
	VkPipelineMultisampleStateCreateInfo *samples =
		parts & (FRAGMENT | OUTPUT) ? SCRATCH_COPY(scratch, info->pMultisampleState, 1)
					    : NULL;
	VkPipelineColorBlendStateCreateInfo *blend =
		parts & OUTPUT && subpass.has_colour
			? SCRATCH_COPY(scratch, info->pColorBlendState, 1)
			: NULL;

	if (samples)
		samples->pNext = clean_chain(scratch, info, samples->pNext);
	if (samples && DYNAMIC(info, SAMPLE_MASK_EXT))
		samples->pSampleMask = NULL;
	if (blend && DYNAMIC(info, COLOR_BLEND_ENABLE_EXT) && DYNAMIC(info, COLOR_WRITE_MASK_EXT) &&
	    (DYNAMIC(info, COLOR_BLEND_EQUATION_EXT) || DYNAMIC(info, COLOR_BLEND_ADVANCED_EXT))) {
		/* Some drivers read the array all the same, so it is there, and empty. */
		size_t size = blend->attachmentCount * sizeof(*blend->pAttachments);
		void *zeroes = blend->attachmentCount <= 64 ? scratch_take(scratch, size) : NULL;

		blend->pAttachments = zeroes ? memset(zeroes, 0, size) : NULL;
	}
	info->pMultisampleState = samples;
	info->pColorBlendState = blend;
	if (!(parts & FRAGMENT) || !subpass.has_depth)
		info->pDepthStencilState = NULL;
}

static const VkPipelineMultisampleStateCreateInfo one_sample = {
	VK_STRUCTURE_TYPE_PIPELINE_MULTISAMPLE_STATE_CREATE_INFO,
	.rasterizationSamples = VK_SAMPLE_COUNT_1_BIT,
};

void graphics_clean(struct scratch *scratch, VkGraphicsPipelineCreateInfo *info,
		    struct pipeline *made)
{
	const VkPipelineLibraryCreateInfoKHR *libraries =
		CHAINED(info->pNext, PIPELINE_LIBRARY_CREATE_INFO_KHR);
	bool links = libraries && libraries->libraryCount;
	unsigned parts = parts_of(info, links);

	for (uint32_t i = 0; links && i < libraries->libraryCount; i++)
		made->discards |= ((struct pipeline *)libraries->pLibraries[i])->discards;
	info->pNext = clean_chain(scratch, info, info->pNext);
	if (!(parts & (PRE_RASTER | FRAGMENT)) && !links)
		info->layout = VK_NULL_HANDLE;
	if (!(parts & ~VERTEX_INPUT))
		info->renderPass = VK_NULL_HANDLE;
	clean_geometry(scratch, info, parts, made);
	struct subpass subpass = clean_attachments(info, parts);

	clean_fragments(scratch, info, made->discards ? 0 : parts, subpass);
	/* The program's may be garbage, and the validation layer of 1.3.239 wants one even so. */
	if (made->discards && parts & FRAGMENT)
		info->pMultisampleState = &one_sample;
}
