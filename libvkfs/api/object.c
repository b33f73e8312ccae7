/* Makes and frees what handles point to, and passes their debug names on. */
#include "libvkfs/api/object.h"

#include "libvkfs/api/device.h"

const VkAllocationCallbacks *object_allocator(const void *parent,
					      const VkAllocationCallbacks *given)
{
	return given ?: &object_connection(parent)->device->allocator;
}

void *object_new(const void *parent, size_t size, const VkAllocationCallbacks *given)
{
	struct connection *connection = object_connection(parent);
	struct object *object =
		host_new(object_allocator(parent, given), size, VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);

	if (object)
		object_init(object, connection, connection_new_ids(connection, 1));
	return object;
}

VkResult object_keep(void *object, void *handle_at, const VkAllocationCallbacks *given,
		     VkResult result)
{
	if (result < 0) {
		object_free(object, given);
		*(void **)handle_at = NULL;
	}
	return result;
}

void object_free(void *handle, const VkAllocationCallbacks *given)
{
	struct object *object = handle;

	if (!object)
		return;
	if (object->private_values)
		private_values_free(object);
	host_free(object_allocator(object, given), object);
}

VkResult vkfs_SetDebugUtilsObjectName(VkDevice device, const VkDebugUtilsObjectNameInfoEXT *info)
{
	switch (info->objectType) {
	/* Their handles are not the device's, and may not be ours at all. */
	case VK_OBJECT_TYPE_UNKNOWN:
	case VK_OBJECT_TYPE_INSTANCE:
	case VK_OBJECT_TYPE_PHYSICAL_DEVICE:
	case VK_OBJECT_TYPE_SURFACE_KHR:
	case VK_OBJECT_TYPE_DEBUG_UTILS_MESSENGER_EXT:
	case VK_OBJECT_TYPE_DEBUG_REPORT_CALLBACK_EXT:
	case VK_OBJECT_TYPE_DEVICE:
		return VK_SUCCESS;
	default:
		return vkfs_send_NameObjectGPUFS(object_connection(device),
						 wire_id(HANDLE(info->objectHandle)),
						 info->pObjectName);
	}
}

/* Tags and labels are for tools, which take them in a layer. A driver may let them pass. */
VkResult vkfs_SetDebugUtilsObjectTag(VkDevice device, const VkDebugUtilsObjectTagInfoEXT *info)
{
	return VK_SUCCESS;
}

#define IGNORE(name, ...)             \
	void vkfs_##name(__VA_ARGS__) \
	{                             \
	}

IGNORE(QueueBeginDebugUtilsLabel, VkQueue queue, const VkDebugUtilsLabelEXT *label)
IGNORE(QueueInsertDebugUtilsLabel, VkQueue queue, const VkDebugUtilsLabelEXT *label)
IGNORE(QueueEndDebugUtilsLabel, VkQueue queue)
IGNORE(CmdBeginDebugUtilsLabel, VkCommandBuffer cmdbuf, const VkDebugUtilsLabelEXT *label)
IGNORE(CmdInsertDebugUtilsLabel, VkCommandBuffer cmdbuf, const VkDebugUtilsLabelEXT *label)
IGNORE(CmdEndDebugUtilsLabel, VkCommandBuffer cmdbuf)
