/* Private data: values that the program hangs on its objects. They never leave the process. */
#include "libvkfs/api/device.h"

struct private_value {
	struct private_value *next;
	/*
	 * Pools reuse their objects under new ids, and a value is only for the one that it was set
	 * on.
	 */
	uint64_t slot, object, value;
};

VkResult vkfs_CreatePrivateDataSlot(VkDevice device, const VkPrivateDataSlotCreateInfo *info,
				    const VkAllocationCallbacks *allocator, VkPrivateDataSlot *slot)
{
	*slot = object_new(device, sizeof(struct object), allocator);
	return *slot ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
}

void vkfs_DestroyPrivateDataSlot(VkDevice device, VkPrivateDataSlot slot,
				 const VkAllocationCallbacks *allocator)
{
	object_free(slot, allocator);
}

static struct private_value *find(const struct object *object, VkPrivateDataSlot slot)
{
	struct private_value *found = object->private_values;

	while (found && found->slot != wire_id(slot))
		found = found->next;
	return found;
}

VkResult vkfs_SetPrivateData(VkDevice handle, VkObjectType type, uint64_t object_handle,
			     VkPrivateDataSlot slot, uint64_t value)
{
	struct device *device = HANDLE(handle);
	struct object *object = HANDLE(object_handle);

	lock_take(&device->lock);
	struct private_value *found = find(object, slot);

	if (!found && (found = malloc(sizeof(*found)))) {
		found->next = object->private_values;
		object->private_values = found;
	}
	if (found)
		*found = (struct private_value){ .next = found->next,
						 .slot = wire_id(slot),
						 .object = wire_id(object),
						 .value = value };
	lock_release(&device->lock);
	return found ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
}

void vkfs_GetPrivateData(VkDevice handle, VkObjectType type, uint64_t object_handle,
			 VkPrivateDataSlot slot, uint64_t *value)
{
	struct device *device = HANDLE(handle);
	const struct object *object = HANDLE(object_handle);

	lock_take(&device->lock);
	const struct private_value *found = find(object, slot);

	*value = found && found->object == wire_id(object) ? found->value : 0;
	lock_release(&device->lock);
}

void private_values_free(struct object *object)
{
	while (object->private_values) {
		struct private_value *value = object->private_values;

		object->private_values = value->next;
		free(value);
	}
}
