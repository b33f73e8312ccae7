/* Decides whose a context is: makes the shell's device, or lets a program attach. */
#include "gpufs/worker/device.h"
#include "gpufs/worker/door.h"
#include "gpufs/worker/shell/verbs.h"

struct shell shell;

static void read_core(struct wire_core *core)
{
	VkPhysicalDeviceProperties2 properties = { VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2 };
	VkPhysicalDeviceMaintenance3Properties sizes = {
		VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MAINTENANCE_3_PROPERTIES
	};

	*core = (struct wire_core){ worker.properties.apiVersion,
				    { VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2 },
				    { VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_1_FEATURES },
				    { VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES },
				    { VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_FEATURES },
				    { VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_1_PROPERTIES },
				    { VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_PROPERTIES } };
	wire_chain_add(&properties, &sizes);
	if (core->version >= VK_API_VERSION_1_2) {
		wire_chain_add(&core->features, &core->features11);
		wire_chain_add(&core->features, &core->features12);
		wire_chain_add(&properties, &core->properties11);
		wire_chain_add(&properties, &core->properties12);
	}
	if (core->version >= VK_API_VERSION_1_3)
		wire_chain_add(&core->features, &core->features13);
	worker.vk->GetPhysicalDeviceFeatures2(worker.engine->physical, &core->features);
	worker.vk->GetPhysicalDeviceProperties2(worker.engine->physical, &properties);
	core->properties11.pNext = core->properties12.pNext = NULL;
	shell.buffer_bytes_max = sizes.maxMemoryAllocationSize;
	/* Every other feature is on, robustBufferAccess among them; a pointer would get round that.
	 */
	core->features11.protectedMemory = false;
	core->features12.bufferDeviceAddress = core->features12.bufferDeviceAddressCaptureReplay =
		core->features12.bufferDeviceAddressMultiDevice = false;
}

static uint32_t compute_family(void)
{
	VkQueueFamilyProperties families[RING_QUEUES];
	uint32_t count = COUNT_OF(families), family = 0;

	worker.vk->GetPhysicalDeviceQueueFamilyProperties(worker.engine->physical, &count,
							  families);
	while (family + 1 < count && !(families[family].queueFlags & VK_QUEUE_COMPUTE_BIT))
		family++;
	return family;
}

bool shell_start(struct fault *fault)
{
	if (worker.ring)
		return refuse(fault, EPERM,
			      "this context is a program's; make your own with mkdir");
	if (shell.started)
		return true;
	read_core(&shell.core);
	shell.family = compute_family();
	VkDeviceQueueCreateInfo queues = { VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
					   .queueFamilyIndex = shell.family, .queueCount = 1,
					   .pQueuePriorities = &(float){ 1 } };
	VkDeviceCreateInfo info = { VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, &shell.core.features,
				    .queueCreateInfoCount = 1, .pQueueCreateInfos = &queues };
	VkDeviceQueueInfo2 which = { VK_STRUCTURE_TYPE_DEVICE_QUEUE_INFO_2,
				     .queueFamilyIndex = shell.family };
	VkDevice device = FRESH;
	VkQueue queue = FRESH;

	shell.started =
		SHELL(fault, CreateDevice, object_find(RING_PHYSICAL_ID), &info, NULL, &device) &&
		SHELL(fault, GetDeviceQueue2, DEVICE, &which, &queue);
	shell.queue = shell_made(queue);
	return shell.started;
}

static bool shell_has_objects(void)
{
	for (enum context_file directory = CONTEXT_BUFFERS; directory < CONTEXT_FILES; directory++)
		if (directory != CONTEXT_QUEUES && !list_is_empty(objects_in(directory)))
			return true;
	return false;
}

bool context_ctl_attach(struct message *message)
{
	bool strict = message_flag(message, "strict");

	if (!message_takes(message, 0, 0))
		return false;
	if (worker.ring || shell_has_objects())
		return refuse(message->fault, EBUSY,
			      "this context is in use; open clone for a new one");
	/* Somebody may have looked at queue/ first. */
	device_destroy();
	shell.started = false;
	worker.strict = strict;
	return door_open(message->fault);
}
