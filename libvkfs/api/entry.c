/* The three functions that the loader looks for, and the lookup of all the others. */
#include "libvkfs/api/entry.h"

#include <stdio.h>

#include "libvkfs/api/device.h"

#define EXPORT __attribute__((visibility("default")))
/* The newest version of the loader's driver interface that we follow. */
#define LOADER_INTERFACE 5

enum extension_number extension_named(const char *name)
{
	enum extension_number number = 0;

	while (number < EXTENSION_COUNT && strcmp(extensions[number].name, name) != 0)
		number++;
	return number;
}

VkResult extensions_list(const uint32_t versions[EXTENSION_COUNT], uint32_t *room,
			 VkExtensionProperties *properties)
{
	uint32_t count = 0;

	for (unsigned i = 0; i < EXTENSION_COUNT; i++) {
		if (!versions[i])
			continue;
		if (properties && count == *room)
			return VK_INCOMPLETE;
		if (properties) {
			properties[count] = (VkExtensionProperties){ .specVersion = versions[i] };
			snprintf(properties[count].extensionName, VK_MAX_EXTENSION_NAME_SIZE, "%s",
				 extensions[i].name);
		}
		count++;
	}
	*room = count;
	return VK_SUCCESS;
}

/* With no device, any device extension may yet be enabled. */
static bool is_available(const struct entry *entry, const struct instance *instance,
			 const struct device *device)
{
	if (entry->version)
		return !device || entry->version <= device->version;
	if (extensions[entry->extension].source == FROM_INSTANCE)
		return instance->enabled[entry->extension];
	return !device || device->enabled[entry->extension];
}

static PFN_vkVoidFunction find(const char *name, unsigned levels, const struct instance *instance,
			       const struct device *device)
{
	size_t low = 0, high = name ? entry_count : 0;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (strcmp(entries[middle].name, name) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	for (; name && low < entry_count && strcmp(entries[low].name, name) == 0; low++)
		if (levels >> entries[low].level & 1 &&
		    is_available(&entries[low], instance, device))
			return entries[low].function;
	return NULL;
}

PFN_vkVoidFunction vkfs_GetInstanceProcAddr(VkInstance instance, const char *name)
{
	return find(name, instance ? ~0u : 1 << ENTRY_GLOBAL, HANDLE(instance), NULL);
}

PFN_vkVoidFunction vkfs_GetDeviceProcAddr(VkDevice handle, const char *name)
{
	const struct device *device = HANDLE(handle);

	return find(name, 1 << ENTRY_DEVICE, device->physical->instance, device);
}

EXPORT PFN_vkVoidFunction vk_icdGetInstanceProcAddr(VkInstance instance, const char *pName)
{
	return vkfs_GetInstanceProcAddr(instance, pName);
}

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): the header misspells it */
EXPORT PFN_vkVoidFunction vk_icdGetPhysicalDeviceProcAddr(VkInstance instance, const char *pName)
{
	return find(pName, 1 << ENTRY_PHYSICAL, HANDLE(instance), NULL);
}

EXPORT VkResult vk_icdNegotiateLoaderICDInterfaceVersion(uint32_t *pVersion)
{
	*pVersion = MIN(*pVersion, LOADER_INTERFACE);
	return VK_SUCCESS;
}
