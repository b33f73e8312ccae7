/* The physical device as its profile has it, and the making of devices. */
#include <stdio.h>

#include "driver.h"
#include "profile.h"

#define EXTENSIONS_MAX 512

/* Lavapipe never hears of these. It may lack them, and its own descriptors are of no use here. */
static const char *const added[] = { VK_KHR_EXTERNAL_MEMORY_FD_EXTENSION_NAME,
				     VK_EXT_EXTERNAL_MEMORY_DMA_BUF_EXTENSION_NAME };

static bool is_added(const char *name)
{
	return !strcmp(name, added[0]) || !strcmp(name, added[1]);
}

static bool is_host_extension(const char *name)
{
	return !strcmp(name, VK_EXT_EXTERNAL_MEMORY_HOST_EXTENSION_NAME);
}

static VkResult EnumerateDeviceExtensionProperties(VkPhysicalDevice physical, const char *layer,
						   uint32_t *room, VkExtensionProperties *list)
{
	VkExtensionProperties all[EXTENSIONS_MAX] = { 0 };
	uint32_t real = COUNT_OF(all) - COUNT_OF(added), count = 0;

	REAL(EnumerateDeviceExtensionProperties)(physical, layer, &real, all);
	for (uint32_t i = 0; i < real; i++)
		if (!is_added(all[i].extensionName) &&
		    (profile()->has_host_extension || !is_host_extension(all[i].extensionName)))
			all[count++] = all[i];
	for (size_t i = 0; i < COUNT_OF(added); i++, count++) {
		all[count].specVersion = 1;
		snprintf(all[count].extensionName, VK_MAX_EXTENSION_NAME_SIZE, "%s", added[i]);
	}
	*room = list ? MIN(*room, count) : count;
	if (list)
		memcpy(list, all, *room * sizeof(*list));
	return *room < count ? VK_INCOMPLETE : VK_SUCCESS;
}

static void GetPhysicalDeviceProperties(VkPhysicalDevice physical, VkPhysicalDeviceProperties *all)
{
	const char *name = scripted_name(physical) ?: profile()->name;

	REAL(GetPhysicalDeviceProperties)(physical, all);
	if (!strcmp(name, "old"))
		all->apiVersion = VK_API_VERSION_1_0;
	all->vendorID = profile()->vendor;
	all->deviceType = profile()->kind;
	all->limits.bufferImageGranularity = profile()->granularity;
	snprintf(all->deviceName, sizeof(all->deviceName), "stand-in for %.200s", name);
}

static void GetPhysicalDeviceProperties2(VkPhysicalDevice physical,
					 VkPhysicalDeviceProperties2 *all)
{
	VkPhysicalDeviceDriverProperties *driver =
		CHAINED(all->pNext, PHYSICAL_DEVICE_DRIVER_PROPERTIES);
	VkPhysicalDeviceVulkan12Properties *core =
		CHAINED(all->pNext, PHYSICAL_DEVICE_VULKAN_1_2_PROPERTIES);
	VkPhysicalDeviceIDProperties *ids = CHAINED(all->pNext, PHYSICAL_DEVICE_ID_PROPERTIES);

	REAL(GetPhysicalDeviceProperties2)(physical, all);
	if (ids && scripted_name(physical))
		memcpy(memset(ids->deviceUUID, 0, VK_UUID_SIZE), scripted_name(physical),
		       strnlen(scripted_name(physical), VK_UUID_SIZE));
	GetPhysicalDeviceProperties(physical, &all->properties);
	if (driver)
		driver->driverID = profile()->driver;
	if (core)
		core->driverID = profile()->driver;
}

static VkResult GetPipelineCacheData(VkDevice device, VkPipelineCache cache, size_t *size,
				     void *data)
{
	VkResult result = REAL(GetPipelineCacheData)(device, cache, size, data);

	if (data && *size >= sizeof(VkPipelineCacheHeaderVersionOne))
		((VkPipelineCacheHeaderVersionOne *)data)->vendorID = profile()->vendor;
	return result;
}

static void GetPhysicalDeviceMemoryProperties(VkPhysicalDevice physical,
					      VkPhysicalDeviceMemoryProperties *memory)
{
	*memory = profile()->memory;
}

static void GetPhysicalDeviceMemoryProperties2(VkPhysicalDevice physical,
					       VkPhysicalDeviceMemoryProperties2 *memory)
{
	REAL(GetPhysicalDeviceMemoryProperties2)(physical, memory);
	memory->memoryProperties = profile()->memory;
}

static uint32_t family_count(void)
{
	uint32_t count = 0;

	while (profile()->families[count].queues)
		count++;
	return count;
}

static void GetPhysicalDeviceQueueFamilyProperties(VkPhysicalDevice physical, uint32_t *count,
						   VkQueueFamilyProperties *list)
{
	*count = list ? MIN(*count, family_count()) : family_count();
	for (uint32_t i = 0; list && i < *count; i++) {
		REAL(GetPhysicalDeviceQueueFamilyProperties)(physical, &(uint32_t){ 1 }, &list[i]);
		list[i].queueFlags = profile()->families[i].flags;
		list[i].queueCount = profile()->families[i].queues;
	}
}

static void GetPhysicalDeviceQueueFamilyProperties2(VkPhysicalDevice physical, uint32_t *count,
						    VkQueueFamilyProperties2 *list)
{
	VkQueueFamilyProperties families[FAMILIES_MAX];

	GetPhysicalDeviceQueueFamilyProperties(physical, count, list ? families : NULL);
	for (uint32_t i = 0; list && i < *count; i++)
		list[i].queueFamilyProperties = families[i];
}

static VkExternalMemoryProperties external_properties(VkExternalMemoryHandleTypeFlagBits type)
{
	VkExternalMemoryProperties properties = { .compatibleHandleTypes = type };

	if (type == DMA_BUF) {
		properties.externalMemoryFeatures = VK_EXTERNAL_MEMORY_FEATURE_EXPORTABLE_BIT;
		properties.exportFromImportedHandleTypes = type;
	} else if (type == HOST_POINTER && profile()->has_host_extension) {
		properties.externalMemoryFeatures = VK_EXTERNAL_MEMORY_FEATURE_IMPORTABLE_BIT;
	}
	return properties;
}

static void
GetPhysicalDeviceExternalBufferProperties(VkPhysicalDevice physical,
					  const VkPhysicalDeviceExternalBufferInfo *info,
					  VkExternalBufferProperties *answer)
{
	answer->externalMemoryProperties = external_properties(info->handleType);
}

/* Only a linear image can be external. Mesa's drivers share a tiled one by its DRM modifier. */
static VkResult
GetPhysicalDeviceImageFormatProperties2(VkPhysicalDevice physical,
					const VkPhysicalDeviceImageFormatInfo2 *given,
					VkImageFormatProperties2 *answer)
{
	const VkPhysicalDeviceExternalImageFormatInfo *external =
		CHAINED(given->pNext, PHYSICAL_DEVICE_EXTERNAL_IMAGE_FORMAT_INFO);
	VkExternalImageFormatProperties *result =
		CHAINED(answer->pNext, EXTERNAL_IMAGE_FORMAT_PROPERTIES);

	if (!external || !external->handleType)
		return REAL(GetPhysicalDeviceImageFormatProperties2)(physical, given, answer);
	VkExternalMemoryProperties properties = external_properties(external->handleType);

	if (!properties.externalMemoryFeatures || given->tiling != VK_IMAGE_TILING_LINEAR)
		return VK_ERROR_FORMAT_NOT_SUPPORTED;
	if (result)
		result->externalMemoryProperties = properties;
	return REAL(GetPhysicalDeviceImageFormatProperties)(
		physical, given->format, given->type, given->tiling, given->usage, given->flags,
		&answer->imageFormatProperties);
}

/* Lavapipe's device has one queue, and takes all its memory as host pointers. */
static VkResult CreateDevice(VkPhysicalDevice physical, const VkDeviceCreateInfo *given,
			     const VkAllocationCallbacks *allocator, VkDevice *device)
{
	const char *names[EXTENSIONS_MAX] = { VK_EXT_EXTERNAL_MEMORY_HOST_EXTENSION_NAME };
	VkDeviceQueueCreateInfo queue = { .sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
					  .queueCount = 1,
					  .pQueuePriorities = &(float){ 1 } };
	VkDeviceCreateInfo info = *given;

	info.queueCreateInfoCount = 1;
	info.pQueueCreateInfos = &queue;
	info.ppEnabledExtensionNames = names;
	info.enabledExtensionCount = 1;
	for (uint32_t i = 0; i < given->enabledExtensionCount; i++) {
		const char *name = given->ppEnabledExtensionNames[i];

		if (is_host_extension(name) && !profile()->has_host_extension)
			return VK_ERROR_EXTENSION_NOT_PRESENT;
		if (!is_added(name))
			names[info.enabledExtensionCount++] = name;
	}
	VkResult result = REAL(CreateDevice)(physical, &info, allocator, device);

	if (result == VK_SUCCESS)
		queues_create(*device, given);
	return result;
}

static void DestroyDevice(VkDevice device, const VkAllocationCallbacks *allocator)
{
	queues_destroy(device);
	REAL(DestroyDevice)(device, allocator);
}

const struct override physical_overrides[] = {
	OVERRIDE(EnumerateDeviceExtensionProperties),
	OVERRIDE(GetPhysicalDeviceProperties),
	OVERRIDE_WITH_KHR(GetPhysicalDeviceProperties2),
	OVERRIDE(GetPhysicalDeviceMemoryProperties),
	OVERRIDE_WITH_KHR(GetPhysicalDeviceMemoryProperties2),
	OVERRIDE(GetPhysicalDeviceQueueFamilyProperties),
	OVERRIDE_WITH_KHR(GetPhysicalDeviceQueueFamilyProperties2),
	OVERRIDE_WITH_KHR(GetPhysicalDeviceExternalBufferProperties),
	OVERRIDE_WITH_KHR(GetPhysicalDeviceImageFormatProperties2),
	OVERRIDE(GetPipelineCacheData),
	OVERRIDE(CreateDevice),
	OVERRIDE(DestroyDevice),
	{ 0 },
};
