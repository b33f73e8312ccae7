/* Picks the host's device, and answers what must differ from the host's own answers. */
#include "gpufs/vfio/engine/physical.h"

#include <stdlib.h>

#include "gpufs/vfio/engine.gen.h"
#include "gpufs/vfio/engine/table.h"

#define PHYSICALS_MAX 16

/* Vulkan 1.4 copies images on the host, which Venus does with commands that the engine lacks. */
static uint32_t newest_version(const struct driver *driver)
{
	uint32_t theirs = driver->connection.welcome.capset.registry_version;

	return MIN(theirs, VK_API_VERSION_1_3 | VK_API_VERSION_PATCH(theirs));
}

/* The host's first real GPU, or else its first device. */
static bool pick_device(struct driver *driver)
{
	struct object objects[PHYSICALS_MAX];
	VkPhysicalDevice handles[PHYSICALS_MAX];
	uint32_t count = PHYSICALS_MAX;

	for (uint32_t i = 0; i < count; i++) {
		vfio_object_init(&objects[i], driver);
		handles[i] = (VkPhysicalDevice)&objects[i];
	}
	if (vfio_call_EnumeratePhysicalDevices(driver, (VkInstance)&driver->instance, &count,
					       handles) < 0)
		return false;
	for (uint32_t i = 0; i < MIN(count, PHYSICALS_MAX); i++) {
		VkPhysicalDeviceProperties properties;

		if (vfio_call_GetPhysicalDeviceProperties(driver, handles[i], &properties) < 0)
			return false;
		if (i == 0 || (driver->properties.deviceType == VK_PHYSICAL_DEVICE_TYPE_CPU &&
			       properties.deviceType != VK_PHYSICAL_DEVICE_TYPE_CPU)) {
			driver->physical.handle = objects[i].handle;
			driver->properties = properties;
		}
	}
	driver->properties.apiVersion = MIN(driver->properties.apiVersion, newest_version(driver));
	return count > 0;
}

static bool can_offer(const struct driver *driver, const char *name)
{
	for (const struct vfio_extension *known = vfio_extensions; known->name; known++)
		if (strcmp(known->name, name) == 0)
			return venus_decodes_extension(&driver->connection.welcome.capset,
						       known->number);
	return false;
}

static bool read_extensions(struct driver *driver)
{
	VkPhysicalDevice physical = driver->engine.physical;
	uint32_t count = 0;

	if (vfio_call_EnumerateDeviceExtensionProperties(driver, physical, NULL, &count, NULL) < 0)
		return false;
	driver->extensions = calloc(count + 1, sizeof(*driver->extensions));
	driver->enabled = calloc(count + 1, sizeof(*driver->enabled));
	if (!driver->extensions || !driver->enabled ||
	    vfio_call_EnumerateDeviceExtensionProperties(driver, physical, NULL, &count,
							 driver->extensions) < 0)
		return false;
	for (uint32_t i = 0; i < count; i++)
		if (can_offer(driver, driver->extensions[i].extensionName))
			driver->extensions[driver->extension_count++] = driver->extensions[i];
	return true;
}

/*
 * Venus cannot flush the host's caches, so only coherent memory can be mapped. And a heap whose
 * every type is mapped holds no more than the aperture does.
 */
static bool read_memory(struct driver *driver)
{
	VkPhysicalDeviceMemoryProperties *memory = &driver->memory;
	bool has_unmapped[VK_MAX_MEMORY_HEAPS] = { 0 };

	if (vfio_call_GetPhysicalDeviceMemoryProperties(driver, driver->engine.physical, memory) <
	    0)
		return false;
	for (uint32_t i = 0; i < memory->memoryTypeCount; i++) {
		VkMemoryType *type = &memory->memoryTypes[i];

		if (type->propertyFlags & VK_MEMORY_PROPERTY_HOST_COHERENT_BIT)
			continue;
		type->propertyFlags &=
			~(VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_CACHED_BIT);
		has_unmapped[type->heapIndex] = true;
	}
	for (uint32_t i = 0; i < memory->memoryHeapCount; i++)
		if (!has_unmapped[i])
			memory->memoryHeaps[i].size = MIN(memory->memoryHeaps[i].size,
							  driver->connection.welcome.memory_max);
	return true;
}

bool vfio_physical_init(struct driver *driver, const struct application *application,
			struct fault *fault)
{
	VkApplicationInfo names = application_info(application, newest_version(driver));
	VkInstanceCreateInfo info = { VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
				      .pApplicationInfo = &names };
	VkInstance instance = (VkInstance)&driver->instance;

	vfio_object_init(&driver->instance, driver);
	vfio_object_init(&driver->physical, driver);
	driver->engine.physical = (VkPhysicalDevice)&driver->physical;
	if (vfio_call_CreateInstance(driver, &info, NULL, &instance) < 0 || !pick_device(driver))
		return refuse(
			fault, ENODEV,
			"the host has no Vulkan device; install a Vulkan driver where QEMU runs");
	return (read_extensions(driver) && read_memory(driver)) ||
	       refuse(fault, EIO, "the host does not describe its device; see QEMU's messages");
}

int vfio_find_extension(const struct driver *driver, const char *name)
{
	for (uint32_t i = 0; i < driver->extension_count; i++)
		if (strcmp(driver->extensions[i].extensionName, name) == 0)
			return (int)i;
	return -1;
}

VkResult vfio_EnumerateDeviceExtensionProperties(VkPhysicalDevice physicalDevice,
						 const char *pLayerName, uint32_t *pPropertyCount,
						 VkExtensionProperties *pProperties)
{
	const struct driver *driver = driver_of(physicalDevice);
	uint32_t count = driver->extension_count;

	if (pLayerName)
		return VK_ERROR_LAYER_NOT_PRESENT;
	if (pProperties) {
		count = MIN(count, *pPropertyCount);
		memcpy(pProperties, driver->extensions, count * sizeof(*pProperties));
	}
	*pPropertyCount = count;
	return count < driver->extension_count ? VK_INCOMPLETE : VK_SUCCESS;
}

void vfio_GetPhysicalDeviceProperties(VkPhysicalDevice physicalDevice,
				      VkPhysicalDeviceProperties *pProperties)
{
	*pProperties = driver_of(physicalDevice)->properties;
}

void vfio_GetPhysicalDeviceProperties2(VkPhysicalDevice physicalDevice,
				       VkPhysicalDeviceProperties2 *pProperties)
{
	struct driver *driver = driver_of(physicalDevice);

	if (pProperties->pNext)
		vfio_call_GetPhysicalDeviceProperties2(driver, physicalDevice, pProperties);
	pProperties->properties = driver->properties;
}

void vfio_GetPhysicalDeviceMemoryProperties(VkPhysicalDevice physicalDevice,
					    VkPhysicalDeviceMemoryProperties *pMemoryProperties)
{
	*pMemoryProperties = driver_of(physicalDevice)->memory;
}

void vfio_GetPhysicalDeviceMemoryProperties2(VkPhysicalDevice physicalDevice,
					     VkPhysicalDeviceMemoryProperties2 *pMemoryProperties)
{
	struct driver *driver = driver_of(physicalDevice);
	VkPhysicalDeviceMemoryBudgetPropertiesEXT *budget =
		CHAINED(pMemoryProperties->pNext, PHYSICAL_DEVICE_MEMORY_BUDGET_PROPERTIES_EXT);

	if (pMemoryProperties->pNext)
		vfio_call_GetPhysicalDeviceMemoryProperties2(driver, physicalDevice,
							     pMemoryProperties);
	pMemoryProperties->memoryProperties = driver->memory;
	for (uint32_t i = 0; budget && i < driver->memory.memoryHeapCount; i++)
		budget->heapBudget[i] =
			MIN(budget->heapBudget[i], driver->memory.memoryHeaps[i].size);
}
