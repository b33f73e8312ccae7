/* Acceleration structures, and deferred operations. Ray tracing pipelines are in pipeline.c. */
#include "libvkfs/api/object.h"
#include "libvkfs/entries.gen.h"

/* Vulkan ignores the structures that a build names when only its size is asked for. */
void vkfs_GetAccelerationStructureBuildSizes(
	VkDevice device, VkAccelerationStructureBuildTypeKHR type,
	const VkAccelerationStructureBuildGeometryInfoKHR *given, const uint32_t *counts,
	VkAccelerationStructureBuildSizesInfoKHR *sizes)
{
	VkAccelerationStructureBuildGeometryInfoKHR info = *given;

	info.srcAccelerationStructure = info.dstAccelerationStructure = VK_NULL_HANDLE;
	vkfs_call_GetAccelerationStructureBuildSizes(object_connection(device), device, type, &info,
						     counts, sizes);
}

/* A driver may finish any operation at once, and gpufs always does. So this object stays empty. */
VkResult vkfs_CreateDeferredOperation(VkDevice device, const VkAllocationCallbacks *allocator,
				      VkDeferredOperationKHR *handle)
{
	*handle = object_new(device, sizeof(struct object), allocator);
	return *handle ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
}

void vkfs_DestroyDeferredOperation(VkDevice device, VkDeferredOperationKHR operation,
				   const VkAllocationCallbacks *allocator)
{
	object_free(operation, allocator);
}

uint32_t vkfs_GetDeferredOperationMaxConcurrency(VkDevice device, VkDeferredOperationKHR operation)
{
	return 0;
}

VkResult vkfs_GetDeferredOperationResult(VkDevice device, VkDeferredOperationKHR operation)
{
	return VK_SUCCESS;
}

VkResult vkfs_DeferredOperationJoin(VkDevice device, VkDeferredOperationKHR operation)
{
	return VK_SUCCESS;
}
