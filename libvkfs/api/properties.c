/* What a physical device says of itself: the driver's answers, less what gpufs cannot carry. */
#include <unistd.h>

#include "libvkfs/api/device.h"
#include "libvkfs/api/memory.h"

#define FAMILIES_MAX 64

#define SPARSE_IMAGE                                                                 \
	(VK_IMAGE_CREATE_SPARSE_BINDING_BIT | VK_IMAGE_CREATE_SPARSE_RESIDENCY_BIT | \
	 VK_IMAGE_CREATE_SPARSE_ALIASED_BIT)

VkResult vkfs_EnumerateDeviceExtensionProperties(VkPhysicalDevice handle, const char *layer,
						 uint32_t *count, VkExtensionProperties *properties)
{
	const struct physical *physical = HANDLE(handle);

	return layer ? VK_ERROR_LAYER_NOT_PRESENT
		     : extensions_list(physical->offered, count, properties);
}

VkResult vkfs_EnumerateDeviceLayerProperties(VkPhysicalDevice handle, uint32_t *count,
					     VkLayerProperties *properties)
{
	return host_list(NULL, 0, 0, count, properties);
}

VkResult vkfs_GetPhysicalDeviceToolProperties(VkPhysicalDevice handle, uint32_t *count,
					      VkPhysicalDeviceToolProperties *properties)
{
	return host_list(NULL, 0, 0, count, properties);
}

void vkfs_GetPhysicalDeviceProperties(VkPhysicalDevice handle,
				      VkPhysicalDeviceProperties *properties)
{
	*properties = ((struct physical *)handle)->properties;
}

/* Drivers with one UUID can import each other's memory, and ours is not the driver's. */
static void make_own(uint8_t uuid[VK_UUID_SIZE])
{
	for (size_t i = 0; i < strlen("gpufs"); i++)
		uuid[i] ^= "gpufs"[i];
}

void vkfs_GetPhysicalDeviceProperties2(VkPhysicalDevice handle, VkPhysicalDeviceProperties2 *all)
{
	VkPhysicalDeviceIDProperties *id = CHAINED(all->pNext, PHYSICAL_DEVICE_ID_PROPERTIES);
	VkPhysicalDeviceVulkan11Properties *core11 =
		CHAINED(all->pNext, PHYSICAL_DEVICE_VULKAN_1_1_PROPERTIES);
	VkPhysicalDeviceExternalMemoryHostPropertiesEXT *host =
		CHAINED(all->pNext, PHYSICAL_DEVICE_EXTERNAL_MEMORY_HOST_PROPERTIES_EXT);

	if (all->pNext)
		vkfs_call_GetPhysicalDeviceProperties2(physical_connection(handle), handle, all);
	vkfs_GetPhysicalDeviceProperties(handle, &all->properties);
	if (host)
		host->minImportedHostPointerAlignment = sysconf(_SC_PAGESIZE);
	if (id)
		make_own(id->driverUUID);
	if (core11)
		make_own(core11->driverUUID);
#ifdef VK_EXT_map_memory_placed
	VkPhysicalDeviceMapMemoryPlacedPropertiesEXT *placed =
		CHAINED(all->pNext, PHYSICAL_DEVICE_MAP_MEMORY_PLACED_PROPERTIES_EXT);

	if (placed)
		placed->minPlacedMemoryMapAlignment = sysconf(_SC_PAGESIZE);
#endif
}

void vkfs_GetPhysicalDeviceMemoryProperties(VkPhysicalDevice handle,
					    VkPhysicalDeviceMemoryProperties *properties)
{
	*properties = ((struct physical *)handle)->memory;
}

void vkfs_GetPhysicalDeviceMemoryProperties2(VkPhysicalDevice handle,
					     VkPhysicalDeviceMemoryProperties2 *all)
{
	VkPhysicalDeviceMemoryBudgetPropertiesEXT *budget =
		CHAINED(all->pNext, PHYSICAL_DEVICE_MEMORY_BUDGET_PROPERTIES_EXT);

	if (budget)
		memory_read_budget(handle, budget);
	vkfs_GetPhysicalDeviceMemoryProperties(handle, &all->memoryProperties);
}

static bool has_sparse(VkPhysicalDevice handle)
{
	return ((struct physical *)handle)->has_sparse;
}

bool features_drop_sparse(VkPhysicalDeviceFeatures *features)
{
	bool any = false;

	for (size_t at = offsetof(VkPhysicalDeviceFeatures, sparseBinding);
	     at <= offsetof(VkPhysicalDeviceFeatures, sparseResidencyAliased);
	     at += sizeof(VkBool32)) {
		VkBool32 *feature = (VkBool32 *)((char *)features + at);

		any |= *feature;
		*feature = false;
	}
	any |= features->shaderResourceResidency;
	features->shaderResourceResidency = false;
	return any;
}

/* Those of the extensions that libvkfs makes. */
static void add_own_features(const struct physical *physical, VkPhysicalDeviceFeatures2 *all)
{
	VkPhysicalDeviceSwapchainMaintenance1FeaturesEXT *swapchain =
		CHAINED(all->pNext, PHYSICAL_DEVICE_SWAPCHAIN_MAINTENANCE_1_FEATURES_EXT);
	VkPhysicalDevicePresentIdFeaturesKHR *id =
		CHAINED(all->pNext, PHYSICAL_DEVICE_PRESENT_ID_FEATURES_KHR);
	VkPhysicalDevicePresentWaitFeaturesKHR *wait =
		CHAINED(all->pNext, PHYSICAL_DEVICE_PRESENT_WAIT_FEATURES_KHR);

	if (swapchain)
		swapchain->swapchainMaintenance1 = true;
	if (id)
		id->presentId = true;
	if (wait)
		wait->presentWait = true;
#ifdef VK_EXT_map_memory_placed
	VkPhysicalDeviceMapMemoryPlacedFeaturesEXT *placed =
		CHAINED(all->pNext, PHYSICAL_DEVICE_MAP_MEMORY_PLACED_FEATURES_EXT);

	if (placed)
		placed->memoryMapPlaced = placed->memoryMapRangePlaced =
			placed->memoryUnmapReserve =
				physical->offered[EXTENSION_EXT_map_memory_placed] != 0;
#endif
}

void vkfs_GetPhysicalDeviceFeatures2(VkPhysicalDevice handle, VkPhysicalDeviceFeatures2 *all)
{
	vkfs_call_GetPhysicalDeviceFeatures2(physical_connection(handle), handle, all);
	add_own_features(HANDLE(handle), all);
	if (!has_sparse(handle))
		features_drop_sparse(&all->features);
#ifdef VK_VERSION_1_4
	VkPhysicalDeviceVulkan14Features *core =
		CHAINED(all->pNext, PHYSICAL_DEVICE_VULKAN_1_4_FEATURES);
	VkPhysicalDeviceHostImageCopyFeatures *own =
		CHAINED(all->pNext, PHYSICAL_DEVICE_HOST_IMAGE_COPY_FEATURES);
	bool carried = ((struct physical *)handle)->offered[EXTENSION_EXT_host_image_copy];

	if (core)
		core->hostImageCopy &= carried;
	if (own)
		own->hostImageCopy &= carried;
#endif
}

void vkfs_GetPhysicalDeviceFeatures(VkPhysicalDevice handle, VkPhysicalDeviceFeatures *features)
{
	VkPhysicalDeviceFeatures2 all = { VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2 };

	vkfs_GetPhysicalDeviceFeatures2(handle, &all);
	*features = all.features;
}

/*
 * Without sparse binding, a family that has nothing else is of no use, so it is left out. Only the
 * last ones can be, as the others keep their numbers. RADV's sparse family is its last.
 */
static uint32_t read_families(VkPhysicalDevice handle, VkQueueFamilyProperties all[FAMILIES_MAX])
{
	uint32_t count = FAMILIES_MAX;

	if (vkfs_call_GetPhysicalDeviceQueueFamilyProperties(physical_connection(handle), handle,
							     &count, all))
		return 0;
	for (uint32_t i = 0; !has_sparse(handle) && i < count; i++)
		all[i].queueFlags &= ~VK_QUEUE_SPARSE_BINDING_BIT;
	while (count && !all[count - 1].queueFlags)
		count--;
	return count;
}

void vkfs_GetPhysicalDeviceQueueFamilyProperties(VkPhysicalDevice handle, uint32_t *count,
						 VkQueueFamilyProperties *families)
{
	VkQueueFamilyProperties all[FAMILIES_MAX];

	host_list(all, read_families(handle, all), sizeof(*all), count, families);
}

void vkfs_GetPhysicalDeviceQueueFamilyProperties2(VkPhysicalDevice handle, uint32_t *count,
						  VkQueueFamilyProperties2 *families)
{
	VkQueueFamilyProperties all[FAMILIES_MAX];
	uint32_t offered = read_families(handle, all);

	*count = families ? MIN(*count, offered) : offered;
	if (families && vkfs_call_GetPhysicalDeviceQueueFamilyProperties2(
				physical_connection(handle), handle, count, families))
		*count = 0;
	for (uint32_t i = 0; families && i < *count; i++)
		families[i].queueFamilyProperties = all[i];
}

void vkfs_GetPhysicalDeviceSparseImageFormatProperties(VkPhysicalDevice handle, VkFormat format,
						       VkImageType type,
						       VkSampleCountFlagBits samples,
						       VkImageUsageFlags usage,
						       VkImageTiling tiling, uint32_t *count,
						       VkSparseImageFormatProperties *properties)
{
	if (!has_sparse(handle) || vkfs_call_GetPhysicalDeviceSparseImageFormatProperties(
					   physical_connection(handle), handle, format, type,
					   samples, usage, tiling, count, properties))
		*count = 0;
}

void vkfs_GetPhysicalDeviceSparseImageFormatProperties2(
	VkPhysicalDevice handle, const VkPhysicalDeviceSparseImageFormatInfo2 *info,
	uint32_t *count, VkSparseImageFormatProperties2 *properties)
{
	if (!has_sparse(handle) ||
	    vkfs_call_GetPhysicalDeviceSparseImageFormatProperties2(
		    physical_connection(handle), handle, info, count, properties))
		*count = 0;
}

static VkExternalMemoryProperties external_memory(VkPhysicalDevice handle,
						  VkExternalMemoryHandleTypeFlagBits type)
{
	const struct physical *physical = HANDLE(handle);

	if (type == HOST_ALLOCATION)
		return (VkExternalMemoryProperties){
			.externalMemoryFeatures = VK_EXTERNAL_MEMORY_FEATURE_IMPORTABLE_BIT,
			.compatibleHandleTypes = type
		};
	if (type != VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT ||
	    !physical->offered[EXTENSION_KHR_external_memory_fd])
		return (VkExternalMemoryProperties){ .compatibleHandleTypes = type };
	return (VkExternalMemoryProperties){ .externalMemoryFeatures =
						     VK_EXTERNAL_MEMORY_FEATURE_EXPORTABLE_BIT |
						     VK_EXTERNAL_MEMORY_FEATURE_IMPORTABLE_BIT,
					     .exportFromImportedHandleTypes = type,
					     .compatibleHandleTypes = type };
}

VkResult vkfs_GetPhysicalDeviceImageFormatProperties2(VkPhysicalDevice handle,
						      const VkPhysicalDeviceImageFormatInfo2 *info,
						      VkImageFormatProperties2 *all)
{
	const VkPhysicalDeviceExternalImageFormatInfo *asked =
		CHAINED(info->pNext, PHYSICAL_DEVICE_EXTERNAL_IMAGE_FORMAT_INFO);
	VkExternalImageFormatProperties *external =
		CHAINED(all->pNext, EXTERNAL_IMAGE_FORMAT_PROPERTIES);
	VkExternalMemoryHandleTypeFlagBits type = asked ? asked->handleType : 0;

	if (external)
		external->externalMemoryProperties = external_memory(handle, type);
	all->imageFormatProperties = (VkImageFormatProperties){ 0 };
	/* A tiled image's bytes are not those that a mapping of its memory shows. */
	if ((info->flags & SPARSE_IMAGE && (type || !has_sparse(handle))) ||
	    (type == HOST_ALLOCATION && info->tiling != VK_IMAGE_TILING_LINEAR) ||
	    (type && !external_memory(handle, type).externalMemoryFeatures))
		return VK_ERROR_FORMAT_NOT_SUPPORTED;
	return vkfs_call_GetPhysicalDeviceImageFormatProperties2(physical_connection(handle),
								 handle, info, all);
}

VkResult vkfs_GetPhysicalDeviceImageFormatProperties(VkPhysicalDevice handle, VkFormat format,
						     VkImageType type, VkImageTiling tiling,
						     VkImageUsageFlags usage,
						     VkImageCreateFlags flags,
						     VkImageFormatProperties *properties)
{
	VkPhysicalDeviceImageFormatInfo2 info = {
		VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_IMAGE_FORMAT_INFO_2,
		.format = format,
		.type = type,
		.tiling = tiling,
		.usage = usage,
		.flags = flags
	};
	VkImageFormatProperties2 all = { VK_STRUCTURE_TYPE_IMAGE_FORMAT_PROPERTIES_2 };
	VkResult result = vkfs_GetPhysicalDeviceImageFormatProperties2(handle, &info, &all);

	*properties = all.imageFormatProperties;
	return result;
}

void vkfs_GetPhysicalDeviceExternalBufferProperties(VkPhysicalDevice handle,
						    const VkPhysicalDeviceExternalBufferInfo *info,
						    VkExternalBufferProperties *properties)
{
	properties->externalMemoryProperties = external_memory(handle, info->handleType);
	if (info->flags & VK_BUFFER_CREATE_SPARSE_BINDING_BIT)
		properties->externalMemoryProperties.externalMemoryFeatures = 0;
}

void vkfs_GetPhysicalDeviceExternalFenceProperties(VkPhysicalDevice handle,
						   const VkPhysicalDeviceExternalFenceInfo *info,
						   VkExternalFenceProperties *properties)
{
	*properties = (VkExternalFenceProperties){ properties->sType, .pNext = properties->pNext };
}

void vkfs_GetPhysicalDeviceExternalSemaphoreProperties(
	VkPhysicalDevice handle, const VkPhysicalDeviceExternalSemaphoreInfo *info,
	VkExternalSemaphoreProperties *properties)
{
	*properties =
		(VkExternalSemaphoreProperties){ properties->sType, .pNext = properties->pNext };
}
