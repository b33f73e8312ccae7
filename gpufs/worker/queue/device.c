/* Makes and destroys the context's Vulkan device. */
#include "gpufs/worker/queue/device.h"

#include "gpufs/worker/memory/sharing.h"
#include "gpufs/worker/objects/call.h"
#include "wire/extensions.h"

void device_add_physical(void)
{
	struct object *physical =
		object_new(VK_OBJECT_TYPE_PHYSICAL_DEVICE, RING_PHYSICAL_ID, NULL, 0);

	physical->wire.handle = worker.engine->physical;
}

/* The program's extensions, and those that sharing needs. The caller frees the list. */
static const char **list_extensions(VkDeviceCreateInfo *info)
{
	const char **names =
		NEW(const char *, info->enabledExtensionCount + SHARING_EXTENSIONS_MAX);
	uint32_t count = sharing_extensions(names);

	for (uint32_t i = 0; i < info->enabledExtensionCount; i++) {
		const char *name = info->ppEnabledExtensionNames[i];

		/* libvkfs presents by itself. A driver that can is told, for the image layout. */
		if (strcmp(name, VK_KHR_SWAPCHAIN_EXTENSION_NAME) != 0 ||
		    device_has_extension(name))
			names[count++] = name;
	}
	info->enabledExtensionCount = count;
	info->ppEnabledExtensionNames = names;
	return names;
}

static bool wants_addresses(const VkDeviceCreateInfo *info)
{
	const VkPhysicalDeviceVulkan12Features *core =
		CHAINED(info->pNext, PHYSICAL_DEVICE_VULKAN_1_2_FEATURES);
	const VkPhysicalDeviceBufferDeviceAddressFeatures *own =
		CHAINED(info->pNext, PHYSICAL_DEVICE_BUFFER_DEVICE_ADDRESS_FEATURES);

	return (core && core->bufferDeviceAddress) || (own && own->bufferDeviceAddress);
}

static void handle_CreateDevice(struct call *call)
{
	struct wire_CreateDevice *args = &call->args.CreateDevice;
	VkDeviceCreateInfo *info = (VkDeviceCreateInfo *)args->pCreateInfo;
	const char *withheld = wire_wanted_withheld_feature(info->pNext);
	struct ring_header *ring = worker.ring;

	if (withheld) {
		call_refuse(call, EOPNOTSUPP, VK_ERROR_FEATURE_NOT_PRESENT,
			    "gpufs does not offer the feature %s", withheld);
		return;
	}
	if (worker.device) {
		call_refuse(call, EEXIST, VK_ERROR_TOO_MANY_OBJECTS, "a context has one device");
		return;
	}
	const char **names = list_extensions(info);

	worker.device_object = call_create(call, 0);
	free(names);
	if (!worker.device_object)
		return;
	worker.device = *args->pDevice;
	worker.engine->use_device(worker.engine, worker.device);
	sharing_start(wants_addresses(info));
	if (!ring)
		return;
	ring->copied_types = device_sharing.copied;
	for (unsigned i = 0; i < RING_QUEUES; i++)
		ring->done[i] = 0;
}

void device_destroy(void)
{
	if (!worker.device)
		return;
	objects_destroy();
	worker.vk->DestroyDevice(worker.device, NULL);
	worker.device = VK_NULL_HANDLE;
	worker.device_object = NULL;
}

static void handle_DestroyDevice(struct call *call)
{
	device_destroy();
}

void device_register(void)
{
	SET_HANDLER(CreateDevice);
	SET_HANDLER(DestroyDevice);
}
