/* Descriptor update templates. They point into the program's memory, so they become writes. */
#include "libvkfs/api/pools/descriptor.h"
#include "wire/ignored.h"

struct update_template {
	struct object object;
	VkPipelineBindPoint point;
	uint32_t count;
	VkDescriptorUpdateTemplateEntry entries[];
};

VkResult vkfs_CreateDescriptorUpdateTemplate(VkDevice device,
					     const VkDescriptorUpdateTemplateCreateInfo *info,
					     const VkAllocationCallbacks *allocator,
					     VkDescriptorUpdateTemplate *handle)
{
	struct update_template *made = object_new(
		device, sizeof(*made) + info->descriptorUpdateEntryCount * sizeof(*made->entries),
		allocator);

	if (!made)
		return VK_ERROR_OUT_OF_HOST_MEMORY;
	made->point = info->pipelineBindPoint;
	for (uint32_t i = 0; i < info->descriptorUpdateEntryCount; i++)
		if (info->pDescriptorUpdateEntries[i].descriptorCount)
			made->entries[made->count++] = info->pDescriptorUpdateEntries[i];
	*handle = HANDLE(made);
	return VK_SUCCESS;
}

void vkfs_DestroyDescriptorUpdateTemplate(VkDevice device, VkDescriptorUpdateTemplate handle,
					  const VkAllocationCallbacks *allocator)
{
	object_free(handle, allocator);
}

static void *gather(struct scratch *scratch, const VkDescriptorUpdateTemplateEntry *entry,
		    const char *data, size_t size)
{
	char *items = scratch_take(scratch, entry->descriptorCount * size);

	for (uint32_t i = 0; items && i < entry->descriptorCount; i++)
		memcpy(items + i * size, data + entry->offset + i * entry->stride, size);
	return items;
}

static void *gather_structures(struct scratch *scratch,
			       const VkDescriptorUpdateTemplateEntry *entry, const char *data)
{
	VkWriteDescriptorSetAccelerationStructureKHR list = {
		VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET_ACCELERATION_STRUCTURE_KHR,
		.accelerationStructureCount = entry->descriptorCount,
		.pAccelerationStructures =
			gather(scratch, entry, data, sizeof(VkAccelerationStructureKHR)),
	};

	return SCRATCH_COPY(scratch, &list, 1);
}

static void expand_entry(struct scratch *scratch, const VkDescriptorUpdateTemplateEntry *entry,
			 const char *data, VkWriteDescriptorSet *write)
{
	VkWriteDescriptorSetInlineUniformBlock block = {
		VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET_INLINE_UNIFORM_BLOCK,
		.dataSize = entry->descriptorCount, .pData = data + entry->offset
	};

	if (wire_has_image_info(entry->descriptorType))
		write->pImageInfo = gather(scratch, entry, data, sizeof(*write->pImageInfo));
	else if (wire_has_buffer_info(entry->descriptorType))
		write->pBufferInfo = gather(scratch, entry, data, sizeof(*write->pBufferInfo));
	else if (wire_has_buffer_view(entry->descriptorType))
		write->pTexelBufferView = gather(scratch, entry, data, sizeof(VkBufferView));
	else if (entry->descriptorType == VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR)
		write->pNext = gather_structures(scratch, entry, data);
	else
		write->pNext = SCRATCH_COPY(scratch, &block, 1);
}

/* Starts the scratch. NULL if there is nothing to write, or no memory. */
static VkWriteDescriptorSet *expand(struct scratch *scratch, const struct update_template *from,
				    VkDescriptorSet set, const void *data)
{
	scratch_init(scratch);
	VkWriteDescriptorSet *writes = scratch_take(scratch, from->count * sizeof(*writes));

	for (uint32_t i = 0; writes && i < from->count; i++) {
		const VkDescriptorUpdateTemplateEntry *entry = &from->entries[i];

		writes[i] = (VkWriteDescriptorSet){ VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
						    .dstSet = set,
						    .dstBinding = entry->dstBinding,
						    .dstArrayElement = entry->dstArrayElement,
						    .descriptorCount = entry->descriptorCount,
						    .descriptorType = entry->descriptorType };
		expand_entry(scratch, entry, data, &writes[i]);
	}
	if (scratch->failed)
		descriptors_lost(from->object.connection);
	return scratch->failed || !from->count ? NULL : writes;
}

void vkfs_UpdateDescriptorSetWithTemplate(VkDevice device, VkDescriptorSet set,
					  VkDescriptorUpdateTemplate handle, const void *data)
{
	const struct update_template *from = HANDLE(handle);
	struct scratch scratch;
	const VkWriteDescriptorSet *writes = expand(&scratch, from, set, data);

	if (writes)
		vkfs_UpdateDescriptorSets(device, from->count, writes, 0, NULL);
	scratch_finish(&scratch);
}

void vkfs_CmdPushDescriptorSetWithTemplate(VkCommandBuffer cmdbuf,
					   VkDescriptorUpdateTemplate handle,
					   VkPipelineLayout layout, uint32_t set, const void *data)
{
	const struct update_template *from = HANDLE(handle);
	struct scratch scratch;
	const VkWriteDescriptorSet *writes = expand(&scratch, from, VK_NULL_HANDLE, data);

	if (writes)
		vkfs_CmdPushDescriptorSet(cmdbuf, from->point, layout, set, from->count, writes);
	scratch_finish(&scratch);
}

#ifdef VK_KHR_maintenance6
void vkfs_CmdPushDescriptorSetWithTemplate2(VkCommandBuffer cmdbuf,
					    const VkPushDescriptorSetWithTemplateInfoKHR *info)
{
	vkfs_CmdPushDescriptorSetWithTemplate(cmdbuf, info->descriptorUpdateTemplate, info->layout,
					      info->set, info->pData);
}
#endif
