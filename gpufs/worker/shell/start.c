/* Decides whose a context is: makes the shell's device, or lets a program attach. */
#include "gpufs/worker/queue/device.h"
#include "gpufs/worker/queue/engine.h"
#include "gpufs/worker/ring/ring_server.h"
#include "gpufs/worker/shell/shell.h"
#include "gpufs/worker/shell/stoppable.h"

struct shell shell;

static void read_core(struct wire_core *core)
{
	VkPhysicalDeviceProperties2 properties = { VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2 };
	VkPhysicalDeviceMaintenance3Properties sizes = {
		VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MAINTENANCE_3_PROPERTIES
	};

	*core = (struct wire_core){
		.version = worker.properties.apiVersion,
		.features = { VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2 },
		.features11 = { VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_1_FEATURES },
		.features12 = { VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES },
		.features13 = { VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_FEATURES },
		.properties11 = { VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_1_PROPERTIES },
		.properties12 = { VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_PROPERTIES }
	};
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
	/* Every other feature is on. Addresses would get round robustBufferAccess. */
	core->features11.protectedMemory = false;
	core->features12.bufferDeviceAddress = core->features12.bufferDeviceAddressCaptureReplay =
		core->features12.bufferDeviceAddressMultiDevice = false;
}

/* The first that can both compute and draw, or else the last that can compute. */
static void choose_family(void)
{
	VkQueueFamilyProperties families[RING_QUEUES];
	uint32_t count = COUNT_OF(families);

	worker.vk->GetPhysicalDeviceQueueFamilyProperties(worker.engine->physical, &count,
							  families);
	for (uint32_t family = 0; family < count && !shell.can_draw; family++) {
		if (families[family].queueFlags & VK_QUEUE_COMPUTE_BIT) {
			shell.family = family;
			shell.can_draw = families[family].queueFlags & VK_QUEUE_GRAPHICS_BIT;
		}
	}
}

bool shell_may_change(struct fault *fault)
{
	return !worker.ring ||
	       refuse(fault, EPERM, "this context is a program's; make your own with mkdir");
}

bool shell_need_device(struct fault *fault)
{
	if (!shell.scripted)
		return shell_start(fault);
	return worker.device ||
	       refuse(fault, ENODEV, "there is no device; vkCreateDevice makes one");
}

bool shell_start(struct fault *fault)
{
	if (!shell_may_change(fault))
		return false;
	if (shell.scripted)
		return refuse(
			fault, EPERM,
			"this context's device is a script's, so it takes only Vulkan commands");
	if (shell.started)
		return true;
	read_core(&shell.core);
	choose_family();
	VkDeviceQueueCreateInfo queues = { VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
					   .queueFamilyIndex = shell.family, .queueCount = 1,
					   .pQueuePriorities = &(float){ 1 } };
	VkDeviceCreateInfo info = { VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
				    .pNext = &shell.core.features, .queueCreateInfoCount = 1,
				    .pQueueCreateInfos = &queues };
	VkDeviceQueueInfo2 which = { VK_STRUCTURE_TYPE_DEVICE_QUEUE_INFO_2,
				     .queueFamilyIndex = shell.family };
	VkDevice device = FRESH;
	VkQueue queue = FRESH;

	stoppable_enable(&info);
	shell.started =
		SHELL(fault, CreateDevice, object_find(RING_PHYSICAL_ID), &info, NULL, &device) &&
		SHELL(fault, GetDeviceQueue2, DEVICE, &which, &queue);
	shell.queue = shell_made(queue);
	return shell.started;
}

/* Somebody may have looked at queue/, which makes a device and a queue. */
static bool drop_unused_device(struct fault *fault)
{
	size_t bare = worker.device ? 3 : 1;

	if (worker.ring || object_index.count > bare || (shell.scripted && worker.device))
		return refuse(fault, EBUSY, "this context is in use; open clone for a new one");
	device_destroy();
	shell.started = false;
	return true;
}

bool shell_give_up_device(struct fault *fault)
{
	if (!drop_unused_device(fault))
		return false;
	shell.scripted = true;
	return true;
}

bool context_ctl_program(struct message *message)
{
	struct application application;

	return application_parse(message, &application) && drop_unused_device(message->fault) &&
	       engine_start_for(&application, message->fault);
}

bool context_ctl_attach(struct message *message)
{
	bool strict = message_flag(message, "strict");

	if (!worker.directory)
		return refuse(message->fault, EPERM, "a program needs a context from clone");
	if (!message_takes(message, 0, 0) || !drop_unused_device(message->fault))
		return false;
	shell.scripted = shell.replaying = false;
	worker.strict = strict;
	return ring_server_open(message->fault);
}
