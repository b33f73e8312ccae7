/* Makes batches of pipelines, of which some may fail, and render passes. */
#include "libvkfs/api/pipeline.h"

struct batch {
	struct scratch scratch;
	uint32_t count;
	VkPipeline *handles;
	VkPipeline *made; /* the reply nulls `handles`, and these must still be freed */
	const VkAllocationCallbacks *allocator;
	uint64_t started;
};

static bool batch_begin(struct batch *batch, VkDevice device, uint32_t count,
			const VkAllocationCallbacks *allocator, VkPipeline *handles)
{
	scratch_init(&batch->scratch);
	batch->made = scratch_take(&batch->scratch, count * sizeof(VkPipeline));
	batch->count = count;
	batch->handles = handles;
	batch->allocator = allocator;
	batch->started = clock_now();
	for (uint32_t i = 0; batch->made && i < count; i++) {
		handles[i] = batch->made[i] =
			object_new(device, sizeof(struct pipeline), allocator);
		batch->scratch.failed |= !handles[i];
	}
	return !batch->scratch.failed;
}

/* Feedback is written through an input, so it goes out as zeroes and is fetched afterwards. */
static void clear_feedback(const void *next)
{
	const VkPipelineCreationFeedbackCreateInfo *info =
		CHAINED(next, PIPELINE_CREATION_FEEDBACK_CREATE_INFO);

	if (!info)
		return;
	*info->pPipelineCreationFeedback = (VkPipelineCreationFeedback){ 0 };
	for (uint32_t i = 0; i < info->pipelineStageCreationFeedbackCount; i++)
		info->pPipelineStageCreationFeedbacks[i] = (VkPipelineCreationFeedback){ 0 };
}

/* Where the driver gives none, as through Venus, the time is the whole call's, shared out. */
static void fetch_feedback(const struct batch *batch, uint32_t index, const void *next)
{
	const VkPipelineCreationFeedbackCreateInfo *info =
		CHAINED(next, PIPELINE_CREATION_FEEDBACK_CREATE_INFO);
	VkPipeline pipeline = batch->handles[index];

	if (!info || !pipeline)
		return;
	vkfs_call_GetPipelineFeedbackGPUFS(
		object_connection(pipeline), pipeline, info->pPipelineCreationFeedback,
		info->pipelineStageCreationFeedbackCount, info->pPipelineStageCreationFeedbacks);
	if (!(info->pPipelineCreationFeedback->flags & VK_PIPELINE_CREATION_FEEDBACK_VALID_BIT))
		*info->pPipelineCreationFeedback = (VkPipelineCreationFeedback){
			.flags = VK_PIPELINE_CREATION_FEEDBACK_VALID_BIT,
			.duration = (clock_now() - batch->started) / batch->count
		};
}

static void batch_end(struct batch *batch, VkResult result)
{
	bool unanswered = batch->scratch.failed || result == VK_ERROR_DEVICE_LOST;

	for (uint32_t i = 0; i < batch->count; i++) {
		if (unanswered)
			batch->handles[i] = VK_NULL_HANDLE;
		if (!batch->handles[i] && batch->made)
			object_free(batch->made[i], batch->allocator);
	}
	scratch_finish(&batch->scratch);
}

VkResult vkfs_CreateComputePipelines(VkDevice device, VkPipelineCache cache, uint32_t count,
				     const VkComputePipelineCreateInfo *infos,
				     const VkAllocationCallbacks *allocator, VkPipeline *handles)
{
	VkResult result = VK_ERROR_OUT_OF_HOST_MEMORY;
	struct batch batch;

	for (uint32_t i = 0; i < count; i++)
		clear_feedback(infos[i].pNext);
	if (batch_begin(&batch, device, count, allocator, handles))
		result = vkfs_call_CreateComputePipelines(object_connection(device), device, cache,
							  count, infos, NULL, handles);
	batch_end(&batch, result);
	for (uint32_t i = 0; i < count; i++)
		fetch_feedback(&batch, i, infos[i].pNext);
	return result;
}

VkResult vkfs_CreateGraphicsPipelines(VkDevice device, VkPipelineCache cache, uint32_t count,
				      const VkGraphicsPipelineCreateInfo *infos,
				      const VkAllocationCallbacks *allocator, VkPipeline *handles)
{
	VkResult result = VK_ERROR_OUT_OF_HOST_MEMORY;
	struct batch batch;
	bool begun = batch_begin(&batch, device, count, allocator, handles);
	VkGraphicsPipelineCreateInfo *cleaned = SCRATCH_COPY(&batch.scratch, infos, count);

	for (uint32_t i = 0; i < count; i++)
		clear_feedback(infos[i].pNext);
	for (uint32_t i = 0; begun && cleaned && i < count; i++)
		graphics_clean(&batch.scratch, &cleaned[i], HANDLE(handles[i]));
	if (!batch.scratch.failed)
		result = vkfs_call_CreateGraphicsPipelines(object_connection(device), device, cache,
							   count, cleaned, NULL, handles);
	batch_end(&batch, result);
	for (uint32_t i = 0; i < count; i++)
		fetch_feedback(&batch, i, infos[i].pNext);
	return result;
}

VkResult vkfs_CreateRayTracingPipelines(VkDevice device, VkDeferredOperationKHR deferred,
					VkPipelineCache cache, uint32_t count,
					const VkRayTracingPipelineCreateInfoKHR *infos,
					const VkAllocationCallbacks *allocator, VkPipeline *handles)
{
	VkResult result = VK_ERROR_OUT_OF_HOST_MEMORY;
	struct batch batch;

	for (uint32_t i = 0; i < count; i++)
		clear_feedback(infos[i].pNext);
	if (batch_begin(&batch, device, count, allocator, handles))
		result = vkfs_call_CreateRayTracingPipelines(object_connection(device), device,
							     VK_NULL_HANDLE, cache, count, infos,
							     NULL, handles);
	batch_end(&batch, result);
	for (uint32_t i = 0; i < count; i++)
		fetch_feedback(&batch, i, infos[i].pNext);
	return deferred && result == VK_SUCCESS ? VK_OPERATION_NOT_DEFERRED_KHR : result;
}

#ifdef VK_EXT_shader_object
VkResult vkfs_CreateShaders(VkDevice device, uint32_t count, const VkShaderCreateInfoEXT *infos,
			    const VkAllocationCallbacks *allocator, VkShaderEXT *handles)
{
	VkResult result = VK_ERROR_OUT_OF_HOST_MEMORY;
	struct batch batch;

	if (batch_begin(&batch, device, count, allocator, (VkPipeline *)handles))
		result = vkfs_call_CreateShaders(object_connection(device), device, count, infos,
						 NULL, handles);
	batch_end(&batch, result);
	return result;
}
#endif

/* The two versions of the command differ in their types alone. */
#define CREATE_RENDER_PASS(name, info_type)                                                     \
	VkResult vkfs_##name(VkDevice device, const info_type *info,                            \
			     const VkAllocationCallbacks *allocator, VkRenderPass *handle)      \
	{                                                                                       \
		struct render_pass *pass = object_new(                                          \
			device, sizeof(*pass) + info->subpassCount * sizeof(struct subpass),    \
			allocator);                                                             \
                                                                                                \
		*handle = HANDLE(pass);                                                         \
		if (!pass)                                                                      \
			return VK_ERROR_OUT_OF_HOST_MEMORY;                                     \
		for (uint32_t i = 0; i < info->subpassCount; i++) {                             \
			__auto_type from = &info->pSubpasses[i];                                \
                                                                                                \
			for (uint32_t j = 0; j < from->colorAttachmentCount; j++)               \
				pass->subpasses[i].has_colour |=                                \
					USED(&from->pColorAttachments[j]);                      \
			pass->subpasses[i].has_depth = from->pDepthStencilAttachment &&         \
						       USED(from->pDepthStencilAttachment);     \
		}                                                                               \
		return vkfs_send_##name(object_connection(device), device, info, NULL, handle); \
	}
#define USED(reference) ((reference)->attachment != VK_ATTACHMENT_UNUSED)

CREATE_RENDER_PASS(CreateRenderPass, VkRenderPassCreateInfo)
CREATE_RENDER_PASS(CreateRenderPass2, VkRenderPassCreateInfo2)
