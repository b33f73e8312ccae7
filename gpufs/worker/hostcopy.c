/* Copies to, from and between images with no queue. A program may have their memory mapped. */
#include "gpufs/worker/copying.h"
#include "gpufs/worker/handlers.h"
#include "gpufs/worker/image/layouts.h"

#ifdef VK_EXT_host_image_copy

static bool begin_copy(struct call *call)
{
	if (!worker.vk->CopyMemoryToImage || !worker.vk->CopyImageToMemory) {
		call_misuse(call, EOPNOTSUPP, "the device was not made with host image copy");
		return false;
	}
	copying_mirror(MIRROR_TO_DEVICE);
	return true;
}

HANDLER(WriteImageGPUFS)
{
	ARGS(WriteImageGPUFS);
	VkMemoryToImageCopyEXT region = { VK_STRUCTURE_TYPE_MEMORY_TO_IMAGE_COPY_EXT,
					  .pHostPointer = a->pData,
					  .imageSubresource = a->pRegion->imageSubresource,
					  .imageOffset = a->pRegion->imageOffset,
					  .imageExtent = a->pRegion->imageExtent };
	VkCopyMemoryToImageInfoEXT info = { VK_STRUCTURE_TYPE_COPY_MEMORY_TO_IMAGE_INFO_EXT,
					    NULL,
					    a->flags,
					    a->image,
					    a->layout,
					    1,
					    &region };

	if (!begin_copy(call))
		return;
	a->result = worker.vk->CopyMemoryToImage(worker.device, &info);
	copying_mirror(MIRROR_TO_CLIENT);
}

HANDLER(ReadImageGPUFS)
{
	ARGS(ReadImageGPUFS);
	VkImageToMemoryCopyEXT region = { VK_STRUCTURE_TYPE_IMAGE_TO_MEMORY_COPY_EXT,
					  .pHostPointer = a->pData,
					  .imageSubresource = a->pRegion->imageSubresource,
					  .imageOffset = a->pRegion->imageOffset,
					  .imageExtent = a->pRegion->imageExtent };
	VkCopyImageToMemoryInfoEXT info = { VK_STRUCTURE_TYPE_COPY_IMAGE_TO_MEMORY_INFO_EXT,
					    NULL,
					    a->flags,
					    a->image,
					    a->layout,
					    1,
					    &region };

	if (begin_copy(call))
		a->result = worker.vk->CopyImageToMemory(worker.device, &info);
}

HANDLER(CopyImageToImage)
{
	if (begin_copy(call) && call_driver(call))
		copying_mirror(MIRROR_TO_CLIENT);
}

HANDLER(TransitionImageLayout)
{
	ARGS(TransitionImageLayout);

	handle_CopyImageToImage(call);
	for (uint32_t i = 0; a->result == VK_SUCCESS && i < a->transitionCount; i++)
		if (range_has_first(&a->pTransitions[i].subresourceRange))
			layouts_set_by_host(call_object(call, &a->pTransitions[i].image),
					    a->pTransitions[i].newLayout);
}

#endif
