/* Decides what becomes of each memory type that a program cannot be given directly. */
#include "gpufs/worker/memory/types.h"

#define VISIBLE VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT
#define COHERENT VK_MEMORY_PROPERTY_HOST_COHERENT_BIT
#define CACHED VK_MEMORY_PROPERTY_HOST_CACHED_BIT
/* Debian 12's headers lack it. */
#define DRIVER_ID_MESA_NVK 24

struct memory_types memory_types;

uint32_t memory_types_with(VkMemoryPropertyFlags flags)
{
	uint32_t mask = 0;

	for (uint32_t type = 0; type < worker.memory.memoryTypeCount; type++)
		if ((worker.memory.memoryTypes[type].propertyFlags & flags) == flags)
			mask |= 1u << type;
	return mask;
}

VkMemoryPropertyFlags memory_type_flags(uint32_t type)
{
	return worker.memory.memoryTypes[memory_types.source[type]].propertyFlags;
}

bool memory_type_is_video(uint32_t type)
{
	return worker.properties.deviceType == VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU &&
	       worker.memory.memoryTypes[type].propertyFlags & VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT;
}

uint32_t choose_memory_type(uint32_t allowed, VkMemoryPropertyFlags needed,
			    VkMemoryPropertyFlags wanted)
{
	uint32_t best = UINT32_MAX;

	for (uint32_t type = 0; type < worker.memory.memoryTypeCount; type++) {
		VkMemoryPropertyFlags flags = worker.memory.memoryTypes[type].propertyFlags;

		if (!(allowed >> type & 1) || (flags & needed) != needed)
			continue;
		if ((flags & wanted) == wanted)
			return type;
		best = MIN(best, type);
	}
	return best;
}

/* docs/memory.md has the source for each. RADV and NVK are told to, in gpufs/host/host.c. */
static bool driver_clears(void)
{
	VkPhysicalDeviceDriverProperties driver = {
		VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DRIVER_PROPERTIES
	};
	VkPhysicalDeviceProperties2 all = { VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2,
					    .pNext = &driver };

	if (worker.engine->share || worker.properties.deviceType == VK_PHYSICAL_DEVICE_TYPE_CPU)
		return false;
	if (worker.properties.apiVersion >= VK_API_VERSION_1_2 ||
	    device_has_extension(VK_KHR_DRIVER_PROPERTIES_EXTENSION_NAME))
		worker.vk->GetPhysicalDeviceProperties2(worker.engine->physical, &all);
	switch ((int)driver.driverID) {
	case VK_DRIVER_ID_MESA_RADV:
	case VK_DRIVER_ID_INTEL_OPEN_SOURCE_MESA:
	case VK_DRIVER_ID_NVIDIA_PROPRIETARY:
	case DRIVER_ID_MESA_NVK:
	case VK_DRIVER_ID_MESA_TURNIP:
	case VK_DRIVER_ID_MESA_V3DV:
	case VK_DRIVER_ID_MESA_PANVK:
		return true;
	default:
		return false;
	}
}

/* A cached type of the same heap that can do all that this one can loses the program nothing. */
static bool substitute(uint32_t type, uint32_t candidates)
{
	const VkMemoryType *all = worker.memory.memoryTypes;

	for (; candidates; candidates &= candidates - 1) {
		uint32_t other = __builtin_ctz(candidates);

		if (all[other].heapIndex == all[type].heapIndex &&
		    all[other].propertyFlags == (all[type].propertyFlags | CACHED)) {
			memory_types.source[type] = other;
			return true;
		}
	}
	return false;
}

/* Vulkan lists a type before every type whose flags are a strict superset of its own. */
static bool keeps_order(uint32_t type, VkMemoryPropertyFlags flags)
{
	for (uint32_t earlier = 0; earlier < type; earlier++) {
		VkMemoryPropertyFlags other =
			memory_types.offered.memoryTypes[earlier].propertyFlags;

		if (other != flags && (other & flags) == flags)
			return false;
	}
	return true;
}

static void hide(uint32_t type)
{
	VkMemoryPropertyFlags *flags = &memory_types.offered.memoryTypes[type].propertyFlags;

	if (keeps_order(type, *flags & ~(VISIBLE | COHERENT))) {
		*flags &= ~(VISIBLE | COHERENT);
		memory_types.mappable &= ~(1u << type);
	} else {
		memory_types.withheld |= 1u << type;
	}
}

/* Copying has to read the device's memory, and an uncached read is a hundred times too slow. */
static void avoid_uncached_copies(void)
{
	uint32_t shared = memory_types.shared, cached = memory_types_with(CACHED);
	uint32_t coherent = memory_types_with(VISIBLE | COHERENT);

	for (uint32_t left = memory_types.mappable & ~shared & ~cached; left; left &= left - 1) {
		uint32_t type = __builtin_ctz(left);

		if (substitute(type, shared))
			memory_types.shared |= 1u << type;
		/* Vulkan demands one coherent type that can be mapped, whatever that costs. */
		else if (!substitute(type, cached) && coherent & (shared | cached))
			hide(type);
	}
}

void memory_types_plan(uint32_t shared)
{
	memory_types = (struct memory_types){ .offered = worker.memory,
					      .mappable = memory_types_with(VISIBLE),
					      .driver_clears = driver_clears() };
	for (uint32_t type = 0; type < VK_MAX_MEMORY_TYPES; type++)
		memory_types.source[type] = type;
	memory_types.shared = shared & memory_types.mappable;
	if (!worker.engine->share)
		avoid_uncached_copies();
	if (worker.sharing == SHARING_COPY)
		memory_types.shared = 0;
}
