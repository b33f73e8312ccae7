/* Set layouts and pipeline layouts, of which libvkfs keeps only where samplers are immutable. */
#include "libvkfs/api/pools/descriptor.h"
#include "wire/ignored.h"

struct immutables *immutables_hold(struct immutables *immutables)
{
	if (immutables)
		immutables->references++;
	return immutables;
}

void immutables_drop(struct immutables *immutables)
{
	if (immutables && !--immutables->references)
		free(immutables);
}

static bool find_immutables(struct set_layout *layout, const VkDescriptorSetLayoutCreateInfo *info)
{
	for (uint32_t i = 0; i < info->bindingCount; i++) {
		const VkDescriptorSetLayoutBinding *binding = &info->pBindings[i];

		if (!wire_has_sampler(binding->descriptorType) || !binding->pImmutableSamplers)
			continue;
		if (!layout->immutables)
			layout->immutables = immutables_hold(
				calloc(1, sizeof(struct immutables) +
						  info->bindingCount * sizeof(uint32_t)));
		if (!layout->immutables)
			return false;
		layout->immutables->bindings[layout->immutables->count++] = binding->binding;
	}
	return true;
}

VkResult vkfs_CreateDescriptorSetLayout(VkDevice device,
					const VkDescriptorSetLayoutCreateInfo *info,
					const VkAllocationCallbacks *allocator,
					VkDescriptorSetLayout *handle)
{
	struct set_layout *layout = object_new(device, sizeof(*layout), allocator);

	*handle = HANDLE(layout);
	if (!layout || !find_immutables(layout, info))
		return object_keep(layout, handle, allocator, VK_ERROR_OUT_OF_HOST_MEMORY);
	layout->for_pushing = info->flags & VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT_KHR;
	return vkfs_send_CreateDescriptorSetLayout(object_connection(device), device, info, NULL,
						   handle);
}

void vkfs_DestroyDescriptorSetLayout(VkDevice device, VkDescriptorSetLayout handle,
				     const VkAllocationCallbacks *allocator)
{
	if (!handle)
		return;
	vkfs_send_DestroyDescriptorSetLayout(object_connection(device), device, handle, NULL);
	immutables_drop(((struct set_layout *)handle)->immutables);
	object_free(handle, allocator);
}

VkResult vkfs_CreatePipelineLayout(VkDevice device, const VkPipelineLayoutCreateInfo *info,
				   const VkAllocationCallbacks *allocator, VkPipelineLayout *handle)
{
	struct pipeline_layout *layout = object_new(device, sizeof(*layout), allocator);

	*handle = HANDLE(layout);
	if (!layout)
		return VK_ERROR_OUT_OF_HOST_MEMORY;
	for (uint32_t i = 0; i < info->setLayoutCount && !layout->pushed; i++) {
		const struct set_layout *set = HANDLE(info->pSetLayouts[i]);

		if (set && set->for_pushing)
			layout->pushed = immutables_hold(set->immutables);
	}
	return vkfs_send_CreatePipelineLayout(object_connection(device), device, info, NULL,
					      handle);
}

void vkfs_DestroyPipelineLayout(VkDevice device, VkPipelineLayout handle,
				const VkAllocationCallbacks *allocator)
{
	if (!handle)
		return;
	vkfs_send_DestroyPipelineLayout(object_connection(device), device, handle, NULL);
	immutables_drop(((struct pipeline_layout *)handle)->pushed);
	object_free(handle, allocator);
}
