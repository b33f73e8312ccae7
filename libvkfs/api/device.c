/* Makes and destroys a device, with its queues. */
#include "libvkfs/api/device.h"

#include <errno.h>

static bool wants_sparse(const VkDeviceCreateInfo *info)
{
	const VkPhysicalDeviceFeatures2 *all = CHAINED(info->pNext, PHYSICAL_DEVICE_FEATURES_2);
	const VkPhysicalDeviceFeatures *given = all ? &all->features : info->pEnabledFeatures;
	VkPhysicalDeviceFeatures features = given ? *given : (VkPhysicalDeviceFeatures){ 0 };

	return features_drop_sparse(&features);
}

static bool enable_extensions(struct device *device, const VkDeviceCreateInfo *info)
{
	for (uint32_t i = 0; i < info->enabledExtensionCount; i++) {
		enum extension_number number = extension_named(info->ppEnabledExtensionNames[i]);

		if (number == EXTENSION_COUNT || !device->physical->offered[number])
			return false;
		device->enabled[number] = true;
	}
	return true;
}

/* The worker hears of the driver's extensions, and of the one that has an image layout. */
static VkResult create_remote(struct device *device, const VkDeviceCreateInfo *given)
{
	const char *names[EXTENSION_COUNT];
	VkDeviceCreateInfo info = *given;
	VkDevice handle = HANDLE(device);

	info.enabledLayerCount = info.enabledExtensionCount = 0;
	info.ppEnabledLayerNames = NULL;
	info.ppEnabledExtensionNames = names;
	for (unsigned i = 0; i < EXTENSION_COUNT; i++)
		if (device->enabled[i] &&
		    (extensions[i].source == FROM_DRIVER || i == EXTENSION_KHR_swapchain))
			names[info.enabledExtensionCount++] = extensions[i].name;
	return vkfs_call_CreateDevice(device->object.connection, HANDLE(device->physical), &info,
				      NULL, &handle);
}

static void add_queues(struct device *device, const VkDeviceQueueCreateInfo *info)
{
	struct connection *connection = device->object.connection;

	for (uint32_t i = 0; i < info->queueCount; i++) {
		VkDeviceQueueInfo2 which = { VK_STRUCTURE_TYPE_DEVICE_QUEUE_INFO_2,
					     .flags = info->flags,
					     .queueFamilyIndex = info->queueFamilyIndex,
					     .queueIndex = i };
		struct queue *queue = &device->queues[device->queue_count];

		object_init(&queue->object, connection, connection_new_ids(connection, 1));
		queue->number = device->queue_count++;
		queue->family = info->queueFamilyIndex;
		queue->index = i;
		queue->flags = info->flags;
		vkfs_send_GetDeviceQueue2(connection, HANDLE(device), &which,
					  &(VkQueue){ HANDLE(queue) });
	}
}

static void set_device(struct connection *connection, struct device *device)
{
	lock_take(&connection->device_lock);
	connection->device = device;
	lock_release(&connection->device_lock);
}

static VkResult start(struct device *device, const VkDeviceCreateInfo *info)
{
	struct connection *connection = physical_acquire(device->physical);

	if (!connection) {
		host_debug("%s: %m", device->physical->directory);
		return errno == EDQUOT ? VK_ERROR_TOO_MANY_OBJECTS : VK_ERROR_INITIALIZATION_FAILED;
	}
	object_init(&device->object, connection, connection_new_ids(connection, 1));
	VkResult result = create_remote(device, info);

	if (result != VK_SUCCESS) {
		physical_release(device->physical, connection);
		return result;
	}
	device->copied_types = connection->ring->copied_types;
	lock_init(&device->submit_lock, LOCK_BLOCKING);
	lock_init(&device->lock, LOCK_LEAF);
	slabs_init(&device->slabs, &device->object);
	dirty_pages_init(&device->dirty_pages, connection);
	host_imports_init(&device->host_imports, connection);
	set_device(connection, device);
	for (uint32_t i = 0; i < info->queueCreateInfoCount; i++)
		add_queues(device, &info->pQueueCreateInfos[i]);
	return VK_SUCCESS;
}

VkResult vkfs_CreateDevice(VkPhysicalDevice parent, const VkDeviceCreateInfo *info,
			   const VkAllocationCallbacks *given, VkDevice *handle)
{
	struct physical *physical = HANDLE(parent);
	VkAllocationCallbacks allocator = host_keep(given, &physical->instance->allocator);
	uint64_t queues = 0;

	for (uint32_t i = 0; i < info->queueCreateInfoCount; i++)
		queues += info->pQueueCreateInfos[i].queueCount;
	if (queues > RING_QUEUES) {
		host_say(LIMIT_REACHED "a device has at most %d queues", RING_QUEUES);
		return VK_ERROR_TOO_MANY_OBJECTS;
	}
	if (!physical->has_sparse && wants_sparse(info))
		return VK_ERROR_FEATURE_NOT_PRESENT;
	struct device *device =
		host_new(&allocator, sizeof(*device) + queues * sizeof(struct queue),
			 VK_SYSTEM_ALLOCATION_SCOPE_DEVICE);

	if (!device)
		return VK_ERROR_OUT_OF_HOST_MEMORY;
	device->physical = physical;
	device->allocator = allocator;
	device->version = MIN(physical->instance->version, physical->properties.apiVersion);
	VkResult result = enable_extensions(device, info) ? start(device, info)
							  : VK_ERROR_EXTENSION_NOT_PRESENT;

	if (result == VK_SUCCESS)
		*handle = HANDLE(device);
	else
		host_free(&allocator, device);
	return result;
}

void vkfs_DestroyDevice(VkDevice handle, const VkAllocationCallbacks *given)
{
	struct device *device = HANDLE(handle);

	if (!device)
		return;
	VkAllocationCallbacks allocator = device->allocator;
	struct connection *connection = device->object.connection;

	set_device(connection, NULL);
	slabs_finish(&device->slabs);
	dirty_pages_finish(&device->dirty_pages);
	host_imports_finish(&device->host_imports);
	vkfs_send_DestroyDevice(connection, handle, NULL);
	for (uint32_t i = 0; i < device->queue_count; i++)
		private_values_free(&device->queues[i].object);
	private_values_free(&device->object);
	lock_finish(&device->submit_lock);
	lock_finish(&device->lock);
	physical_release(device->physical, connection);
	host_free(&allocator, device);
}

void vkfs_GetDeviceQueue2(VkDevice handle, const VkDeviceQueueInfo2 *info, VkQueue *found)
{
	struct device *device = HANDLE(handle);

	*found = VK_NULL_HANDLE;
	for (struct queue *queue = device->queues; queue < device->queues + device->queue_count;
	     queue++)
		if (queue->family == info->queueFamilyIndex && queue->index == info->queueIndex &&
		    queue->flags == info->flags)
			*found = HANDLE(queue);
}

void vkfs_GetDeviceQueue(VkDevice device, uint32_t family, uint32_t index, VkQueue *found)
{
	VkDeviceQueueInfo2 info = { VK_STRUCTURE_TYPE_DEVICE_QUEUE_INFO_2,
				    .queueFamilyIndex = family, .queueIndex = index };

	vkfs_GetDeviceQueue2(device, &info, found);
}
