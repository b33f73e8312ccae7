/* Copies to, from and between images with no queue. A program may have their memory mapped. */
#include "gpufs/worker/memory/memory.h"
#include "gpufs/worker/objects/layouts.h"

#ifdef VK_EXT_host_image_copy

static bool begin_copy(struct call *call)
{
	if (!worker.vk->CopyMemoryToImage || !worker.vk->CopyImageToMemory) {
		call_misuse(call, EOPNOTSUPP, "the device was not made with host image copy");
		return false;
	}
	shadow_copy_mirror(MIRROR_TO_DEVICE);
	return true;
}

static void handle_WriteImageGPUFS(struct call *call)
{
	struct wire_WriteImageGPUFS *args = &call->args.WriteImageGPUFS;
	VkMemoryToImageCopyEXT region = { VK_STRUCTURE_TYPE_MEMORY_TO_IMAGE_COPY_EXT,
					  .pHostPointer = args->pData,
					  .imageSubresource = args->pRegion->imageSubresource,
					  .imageOffset = args->pRegion->imageOffset,
					  .imageExtent = args->pRegion->imageExtent };
	VkCopyMemoryToImageInfoEXT info = { VK_STRUCTURE_TYPE_COPY_MEMORY_TO_IMAGE_INFO_EXT,
					    .flags = args->flags,
					    .dstImage = args->image,
					    .dstImageLayout = args->layout,
					    .regionCount = 1,
					    .pRegions = &region };

	if (!begin_copy(call))
		return;
	args->result = worker.vk->CopyMemoryToImage(worker.device, &info);
	shadow_copy_mirror(MIRROR_TO_CLIENT);
}

static void handle_ReadImageGPUFS(struct call *call)
{
	struct wire_ReadImageGPUFS *args = &call->args.ReadImageGPUFS;
	VkImageToMemoryCopyEXT region = { VK_STRUCTURE_TYPE_IMAGE_TO_MEMORY_COPY_EXT,
					  .pHostPointer = args->pData,
					  .imageSubresource = args->pRegion->imageSubresource,
					  .imageOffset = args->pRegion->imageOffset,
					  .imageExtent = args->pRegion->imageExtent };
	VkCopyImageToMemoryInfoEXT info = { VK_STRUCTURE_TYPE_COPY_IMAGE_TO_MEMORY_INFO_EXT,
					    .flags = args->flags,
					    .srcImage = args->image,
					    .srcImageLayout = args->layout,
					    .regionCount = 1,
					    .pRegions = &region };

	if (begin_copy(call))
		args->result = worker.vk->CopyImageToMemory(worker.device, &info);
}

static void handle_CopyImageToImage(struct call *call)
{
	if (begin_copy(call) && call_driver(call))
		shadow_copy_mirror(MIRROR_TO_CLIENT);
}

static void handle_TransitionImageLayout(struct call *call)
{
	struct wire_TransitionImageLayout *args = &call->args.TransitionImageLayout;

	for (uint32_t i = 0; i < args->transitionCount; i++)
		preinitialized_correct(call, &args->pTransitions[i].image,
				       &args->pTransitions[i].oldLayout);
	handle_CopyImageToImage(call);
	for (uint32_t i = 0; args->result == VK_SUCCESS && i < args->transitionCount; i++)
		if (range_has_first(&args->pTransitions[i].subresourceRange))
			layouts_set_by_host(call_object(call, &args->pTransitions[i].image),
					    args->pTransitions[i].newLayout);
}

#endif

void hostcopy_register(void)
{
#ifdef VK_EXT_host_image_copy
	SET_HANDLER(WriteImageGPUFS);
	SET_HANDLER(ReadImageGPUFS);
	SET_HANDLER(CopyImageToImage);
	SET_HANDLER(TransitionImageLayout);
#endif
}
