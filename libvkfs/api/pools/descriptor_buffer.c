/* Fetches the bytes of descriptors, for programs that keep them in buffers of their own. */
#include "libvkfs/api/object.h"
#include "libvkfs/entries.gen.h"
#include "wire/ignored.h"

/* The members of the union that point to one type share an address. */
void vkfs_GetDescriptor(VkDevice device, const VkDescriptorGetInfoEXT *given, size_t size,
			void *bytes)
{
	VkDescriptorGetInfoEXT info = *given;
	VkDescriptorImageInfo image;

	if (wire_has_image_info(info.type) && !wire_has_sampler(info.type) &&
	    info.data.pSampledImage) {
		image = *info.data.pSampledImage;
		image.sampler = VK_NULL_HANDLE;
		info.data.pSampledImage = &image;
	}
	vkfs_call_GetDescriptor(object_connection(device), device, &info, size, bytes);
}
