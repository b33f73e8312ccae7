/* Sets a device up for sharing memory, and asks the driver which resources can take part. */
#include "gpufs/worker/memory/sharing.h"

#define HOST_POINTER VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT
#define DMA_BUF VK_EXTERNAL_MEMORY_HANDLE_TYPE_DMA_BUF_BIT_EXT
#define OPAQUE_FD VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT

struct device_sharing device_sharing;

static bool copied_in_worker;

void sharing_by_copy(bool in_worker)
{
	worker.sharing = SHARING_COPY;
	copied_in_worker = in_worker;
	device_sharing.must_clear = true;
}

bool sharing_by_engine(void)
{
	return worker.engine->share && !copied_in_worker;
}

static bool by_vulkan(enum sharing way)
{
	return !worker.engine->share && worker.sharing == way;
}

unsigned sharing_extensions(const char **names)
{
	unsigned count = 0;

	if (by_vulkan(SHARING_IMPORT))
		names[count++] = VK_EXT_EXTERNAL_MEMORY_HOST_EXTENSION_NAME;
	if (by_vulkan(SHARING_EXPORT)) {
		names[count++] = VK_KHR_EXTERNAL_MEMORY_FD_EXTENSION_NAME;
		names[count++] = VK_EXT_EXTERNAL_MEMORY_DMA_BUF_EXTENSION_NAME;
	}
	return count;
}

static VkExternalMemoryProperties ask_about_buffer(const VkBufferCreateInfo *info,
						   VkExternalMemoryHandleTypeFlagBits type)
{
	VkPhysicalDeviceExternalBufferInfo query = {
		VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTERNAL_BUFFER_INFO, .flags = info->flags,
		.usage = info->usage, .handleType = type
	};
	VkExternalBufferProperties answer = { VK_STRUCTURE_TYPE_EXTERNAL_BUFFER_PROPERTIES };
#ifdef VK_KHR_maintenance5
	const VkBufferUsageFlags2CreateInfoKHR *given =
		CHAINED(info->pNext, BUFFER_USAGE_FLAGS_2_CREATE_INFO_KHR);
	VkBufferUsageFlags2CreateInfoKHR wide = {
		VK_STRUCTURE_TYPE_BUFFER_USAGE_FLAGS_2_CREATE_INFO_KHR,
		.usage = given ? given->usage : 0
	};

	query.pNext = given ? &wide : NULL;
#endif
	worker.vk->GetPhysicalDeviceExternalBufferProperties(worker.engine->physical, &query,
							     &answer);
	return answer.externalMemoryProperties;
}

/* RADV takes a dma-buf image only with a DRM modifier, but one allocation can be of both types. */
static VkExternalMemoryHandleTypeFlags export_handle_types(void)
{
	VkBufferCreateInfo plain = { .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT };

	return DMA_BUF | (ask_about_buffer(&plain, DMA_BUF).compatibleHandleTypes & OPAQUE_FD);
}

void sharing_start(bool with_addresses)
{
	struct device_sharing *sharing = &device_sharing;
	bool engine_maps = sharing_by_engine() && !worker.engine->mirror;

	sharing->has_addresses = with_addresses;
	sharing->handle_types = by_vulkan(SHARING_IMPORT)   ? HOST_POINTER
				: by_vulkan(SHARING_EXPORT) ? export_handle_types()
							    : 0;
	sharing->external = sharing->handle_types ? memory_types.shared : 0;
	sharing->copied = engine_maps ? 0 : memory_types.mappable & ~sharing->external;
}

static bool allows_sharing(VkExternalMemoryProperties properties)
{
	VkExternalMemoryFeatureFlags features = properties.externalMemoryFeatures;

	return !(features & VK_EXTERNAL_MEMORY_FEATURE_DEDICATED_ONLY_BIT) &&
	       features & (worker.sharing == SHARING_IMPORT
				   ? VK_EXTERNAL_MEMORY_FEATURE_IMPORTABLE_BIT
				   : VK_EXTERNAL_MEMORY_FEATURE_EXPORTABLE_BIT);
}

VkExternalMemoryHandleTypeFlags sharing_handle_for_buffer(const VkBufferCreateInfo *info)
{
	for (uint32_t left = device_sharing.handle_types; left; left &= left - 1)
		if (allows_sharing(ask_about_buffer(info, left & -left)))
			return left & -left;
	return 0;
}

static VkExternalMemoryProperties ask_about_image(const VkImageCreateInfo *info,
						  VkExternalMemoryHandleTypeFlagBits type)
{
	VkPhysicalDeviceExternalImageFormatInfo external = {
		VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTERNAL_IMAGE_FORMAT_INFO, .handleType = type
	};
	VkPhysicalDeviceImageFormatInfo2 query = {
		VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_IMAGE_FORMAT_INFO_2,
		.pNext = &external,
		.format = info->format,
		.type = info->imageType,
		.tiling = info->tiling,
		.usage = info->usage,
		.flags = info->flags
	};
	VkExternalImageFormatProperties answer = {
		VK_STRUCTURE_TYPE_EXTERNAL_IMAGE_FORMAT_PROPERTIES
	};
	VkImageFormatProperties2 all = { VK_STRUCTURE_TYPE_IMAGE_FORMAT_PROPERTIES_2,
					 .pNext = &answer };
	VkResult result = worker.vk->GetPhysicalDeviceImageFormatProperties2(
		worker.engine->physical, &query, &all);

	return result == VK_SUCCESS ? answer.externalMemoryProperties
				    : (VkExternalMemoryProperties){ 0 };
}

VkExternalMemoryHandleTypeFlags sharing_handle_for_image(const VkImageCreateInfo *info)
{
	for (uint32_t left = device_sharing.handle_types; left; left &= left - 1)
		if (allows_sharing(ask_about_image(info, left & -left)))
			return left & -left;
	return 0;
}
