/* Finds a GPU through the Vulkan loader, and makes a device, buffers and command buffers on it. */
#include "cmd/gpucheck/device.h"

#include <stdio.h>
#include <stdlib.h>

#include "wire/text/print.h"

#define DEVICES_MAX 64

void must_succeed(VkResult result, const char *call)
{
	if (result != VK_SUCCESS)
		check_end(VERDICT_FAILED, "%.*s gave %s", (int)strcspn(call, "("), call,
			  wire_result_name(result));
}

static bool is_device(VkPhysicalDevice physical, const struct identity *gpu, bool direct)
{
	VkPhysicalDeviceIDProperties ids = { STYPE(PHYSICAL_DEVICE_ID_PROPERTIES) };
	VkPhysicalDeviceProperties2 all = { STYPE(PHYSICAL_DEVICE_PROPERTIES_2), .pNext = &ids };
	char name[2 * sizeof(gpu->name)], uuid[UUID_TEXT_BYTES];

	vkGetPhysicalDeviceProperties2(physical, &all);
	snprintf(name, sizeof(name), direct ? "%s" : "gpufs (%.240s)", gpu->name);
	for (size_t i = 0; i < VK_UUID_SIZE; i++)
		snprintf(uuid + 2 * i, 3, "%02x", ids.deviceUUID[i]);
	return strcmp(make_printable(all.properties.deviceName), name) == 0 &&
	       (!*gpu->uuid || strcmp(uuid, gpu->uuid) == 0);
}

void device_find(struct device *device, const struct identity *gpu, bool direct)
{
	VkApplicationInfo application = { STYPE(APPLICATION_INFO), .pApplicationName = "gpucheck",
					  .apiVersion = VK_API_VERSION_1_1 };
	VkInstanceCreateInfo info = { STYPE(INSTANCE_CREATE_INFO),
				      .pApplicationInfo = &application };
	struct description *description = &device->description;
	VkPhysicalDevice all[DEVICES_MAX];
	uint32_t count = DEVICES_MAX;
	VkInstance instance;

	*device = (struct device){ .description.family_count = FAMILIES_MAX };
	MUST(vkCreateInstance(&info, NULL, &instance));
	if (vkEnumeratePhysicalDevices(instance, &count, all) < 0)
		count = 0;
	for (uint32_t i = 0; i < count && !device->physical; i++)
		if (is_device(all[i], gpu, direct))
			device->physical = all[i];
	if (!device->physical)
		check_end(VERDICT_FAILED, direct ? "no driver gives you this device"
						 : "libvkfs does not give this device");
	vkGetPhysicalDeviceMemoryProperties(device->physical, &description->memory);
	vkGetPhysicalDeviceQueueFamilyProperties(device->physical, &description->family_count,
						 description->families);
}

uint32_t device_family(const struct device *device, VkQueueFlags flags)
{
	for (uint32_t i = 0; i < device->description.family_count; i++)
		if ((device->description.families[i].queueFlags & flags) == flags)
			return i;
	check_end(VERDICT_INAPPLICABLE, "no queue family can do that");
}

void device_open(struct device *device, uint32_t family, uint32_t queues)
{
	float *priorities = calloc(queues, sizeof(float));
	VkDeviceQueueCreateInfo queue = { STYPE(DEVICE_QUEUE_CREATE_INFO),
					  .queueFamilyIndex = family, .queueCount = queues,
					  .pQueuePriorities = priorities };
	VkDeviceCreateInfo info = { STYPE(DEVICE_CREATE_INFO), .queueCreateInfoCount = 1,
				    .pQueueCreateInfos = &queue };

	if (!priorities)
		check_end(VERDICT_FAILED, "out of memory");
	MUST(vkCreateDevice(device->physical, &info, NULL, &device->handle));
	free(priorities);
	vkGetDeviceQueue(device->handle, family, 0, &device->queue);
	device->pool = CREATE(device, CommandPool, COMMAND_POOL, .queueFamilyIndex = family);
	device->fence = CREATE(device, Fence, FENCE);
}

VkDeviceMemory memory_allocate(const struct device *device, VkMemoryRequirements needs,
			       VkMemoryPropertyFlags flags)
{
	const VkPhysicalDeviceMemoryProperties *all = &device->description.memory;
	VkMemoryAllocateInfo info = { STYPE(MEMORY_ALLOCATE_INFO), .allocationSize = needs.size };
	VkDeviceMemory memory;

	for (uint32_t type = 0; type < all->memoryTypeCount; type++) {
		if (needs.memoryTypeBits >> type & 1 &&
		    (all->memoryTypes[type].propertyFlags & flags) == flags) {
			info.memoryTypeIndex = type;
			MUST(vkAllocateMemory(device->handle, &info, NULL, &memory));
			return memory;
		}
	}
	check_end(VERDICT_FAILED, "no memory type among %#x has the flags %#x",
		  needs.memoryTypeBits, flags);
}

struct buffer buffer_make(const struct device *device, size_t size, uint32_t type)
{
	VkMemoryPropertyFlags flags = VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT;
	VkMemoryRequirements needs;
	struct buffer buffer = {
		.handle = CREATE(device, Buffer, BUFFER, .size = size,
				 .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT |
					  VK_BUFFER_USAGE_TRANSFER_DST_BIT |
					  VK_BUFFER_USAGE_STORAGE_BUFFER_BIT),
	};

	vkGetBufferMemoryRequirements(device->handle, buffer.handle, &needs);
	if (type == COHERENT_TYPE)
		flags |= VK_MEMORY_PROPERTY_HOST_COHERENT_BIT;
	else if (!(needs.memoryTypeBits &= 1u << type))
		check_end(VERDICT_INAPPLICABLE, "it is not for ordinary buffers");
	buffer.memory = memory_allocate(device, needs, flags);
	MUST(vkBindBufferMemory(device->handle, buffer.handle, buffer.memory, 0));
	MUST(vkMapMemory(device->handle, buffer.memory, 0, VK_WHOLE_SIZE, 0,
			 (void **)&buffer.words));
	return buffer;
}

VkCommandBuffer commands_begin(const struct device *device)
{
	VkCommandBufferAllocateInfo info = { STYPE(COMMAND_BUFFER_ALLOCATE_INFO),
					     .commandPool = device->pool, .commandBufferCount = 1 };
	VkCommandBufferBeginInfo begin = { STYPE(COMMAND_BUFFER_BEGIN_INFO) };
	VkCommandBuffer commands;

	MUST(vkAllocateCommandBuffers(device->handle, &info, &commands));
	MUST(vkBeginCommandBuffer(commands, &begin));
	return commands;
}

void commands_barrier(VkCommandBuffer commands)
{
	VkMemoryBarrier barrier = {
		STYPE(MEMORY_BARRIER),
		.srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
		.dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT |
				 VK_ACCESS_HOST_READ_BIT,
	};

	vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
			     VK_PIPELINE_STAGE_ALL_COMMANDS_BIT | VK_PIPELINE_STAGE_HOST_BIT, 0, 1,
			     &barrier, 0, NULL, 0, NULL);
}

void commands_end(VkCommandBuffer commands)
{
	commands_barrier(commands);
	MUST(vkEndCommandBuffer(commands));
}

void commands_run(const struct device *device, VkCommandBuffer commands)
{
	VkSubmitInfo info = { STYPE(SUBMIT_INFO), .commandBufferCount = 1,
			      .pCommandBuffers = &commands };

	MUST(vkQueueSubmit(device->queue, 1, &info, device->fence));
	MUST(vkWaitForFences(device->handle, 1, &device->fence, VK_TRUE, UINT64_MAX));
	MUST(vkResetFences(device->handle, 1, &device->fence));
}

void expect_word(const char *what, size_t index, uint32_t found, uint32_t wanted)
{
	if (found != wanted)
		check_end(VERDICT_FAILED, "%s %zu is 0x%08x, not 0x%08x", what, index, found,
			  wanted);
}
