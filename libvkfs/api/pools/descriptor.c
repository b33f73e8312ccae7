/* Writes and pushes descriptors, less the handles that Vulkan ignores. */
#include "libvkfs/api/pools/descriptor.h"

#include "wire/ignored.h"

void descriptors_lost(struct connection *connection)
{
	connection_fail(connection, "no memory for a descriptor update");
}

static bool is_immutable(const struct immutables *immutables, uint32_t binding)
{
	for (uint32_t i = 0; immutables && i < immutables->count; i++)
		if (immutables->bindings[i] == binding)
			return true;
	return false;
}

static void clean_images(struct scratch *scratch, VkWriteDescriptorSet *write,
			 const struct immutables *immutables)
{
	VkDescriptorImageInfo *images =
		SCRATCH_COPY(scratch, write->pImageInfo, write->descriptorCount);
	bool has_sampler = wire_has_sampler(write->descriptorType) &&
			   !is_immutable(immutables, write->dstBinding);

	for (uint32_t i = 0; images && i < write->descriptorCount; i++) {
		if (!has_sampler)
			images[i].sampler = VK_NULL_HANDLE;
		if (write->descriptorType == VK_DESCRIPTOR_TYPE_SAMPLER)
			images[i] = (VkDescriptorImageInfo){ .sampler = images[i].sampler };
	}
	write->pImageInfo = images;
}

const VkWriteDescriptorSet *writes_clean(struct scratch *scratch,
					 const VkWriteDescriptorSet *writes, uint32_t count,
					 const struct pipeline_layout *pushed_in)
{
	bool needed = pushed_in;

	for (uint32_t i = 0; i < count; i++)
		needed |= wire_has_image_info(writes[i].descriptorType);
	if (!needed)
		return writes;
	VkWriteDescriptorSet *copies = SCRATCH_COPY(scratch, writes, count);

	for (uint32_t i = 0; copies && i < count; i++) {
		VkWriteDescriptorSet *write = &copies[i];

		if (wire_has_image_info(write->descriptorType))
			clean_images(scratch, write,
				     pushed_in ? pushed_in->pushed
					       : ((struct descset *)write->dstSet)->immutables);
		if (pushed_in)
			write->dstSet = VK_NULL_HANDLE;
	}
	return copies;
}

/* Whether the cleaned copy can be sent. */
static bool is_whole(const struct scratch *scratch, struct connection *connection)
{
	if (scratch->failed)
		descriptors_lost(connection);
	return !scratch->failed;
}

void vkfs_UpdateDescriptorSets(VkDevice device, uint32_t write_count,
			       const VkWriteDescriptorSet *writes, uint32_t copy_count,
			       const VkCopyDescriptorSet *copies)
{
	struct connection *connection = object_connection(device);
	struct scratch scratch;

	scratch_init(&scratch);
	writes = writes_clean(&scratch, writes, write_count, NULL);
	if (is_whole(&scratch, connection))
		vkfs_send_UpdateDescriptorSets(connection, device, write_count, writes, copy_count,
					       copies);
	scratch_finish(&scratch);
}

void vkfs_CmdPushDescriptorSet(VkCommandBuffer cmdbuf, VkPipelineBindPoint point,
			       VkPipelineLayout layout, uint32_t set, uint32_t count,
			       const VkWriteDescriptorSet *writes)
{
	struct connection *connection = object_connection(cmdbuf);
	struct scratch scratch;

	scratch_init(&scratch);
	writes = writes_clean(&scratch, writes, count, HANDLE(layout));
	if (is_whole(&scratch, connection))
		vkfs_send_CmdPushDescriptorSet(connection, cmdbuf, point, layout, set, count,
					       writes);
	scratch_finish(&scratch);
}

#ifdef VK_KHR_maintenance6
void vkfs_CmdPushDescriptorSet2(VkCommandBuffer cmdbuf, const VkPushDescriptorSetInfoKHR *given)
{
	VkPushDescriptorSetInfoKHR info = *given;
	struct connection *connection = object_connection(cmdbuf);
	struct scratch scratch;

	scratch_init(&scratch);
	info.pDescriptorWrites = writes_clean(&scratch, info.pDescriptorWrites,
					      info.descriptorWriteCount, HANDLE(info.layout));
	if (is_whole(&scratch, connection))
		vkfs_send_CmdPushDescriptorSet2(connection, cmdbuf, &info);
	scratch_finish(&scratch);
}
#endif
