/* What a format is. Its name tells all that is needed here. */
#include <ctype.h>

#include "gpufs/worker/image/picture.h"
#include "wire/text/schema.h"

const char *format_name(VkFormat format)
{
	const char *name = wire_value_name(wire_type_VkFormat, format);

	return name ? name + strlen("VK_FORMAT_") : "UNKNOWN";
}

VkImageAspectFlags format_aspects(VkFormat format)
{
	if (format < VK_FORMAT_D16_UNORM || format > VK_FORMAT_D32_SFLOAT_S8_UINT)
		return VK_IMAGE_ASPECT_COLOR_BIT;
	return (format != VK_FORMAT_S8_UINT ? VK_IMAGE_ASPECT_DEPTH_BIT : 0) |
	       (format >= VK_FORMAT_S8_UINT ? VK_IMAGE_ASPECT_STENCIL_BIT : 0);
}

unsigned format_bytes(VkFormat format)
{
	const char *name = format_name(format);
	unsigned bits = 0;

	if (strstr(name, "_BLOCK") || strstr(name, "PLANE") || strstr(name, "_422"))
		return 0;
	if (strstr(name, "D24"))
		return 4;
	for (char *end; isalpha((uint8_t)*name); name = end)
		bits += strtoul(name + 1, &end, 10);
	return bits / 8;
}

bool format_is_plain(VkFormat format)
{
	return format == VK_FORMAT_B8G8R8A8_UNORM || format == VK_FORMAT_B8G8R8A8_SRGB ||
	       format == format_twin(format) || format_aspects(format) != VK_IMAGE_ASPECT_COLOR_BIT;
}

VkFormat format_twin(VkFormat format)
{
	const char *name = format_name(format);

	return strstr(name, "_SRGB")   ? VK_FORMAT_R8G8B8A8_SRGB
	       : strstr(name, "_UINT") ? VK_FORMAT_R8G8B8A8_UINT
	       : strstr(name, "_SINT") ? VK_FORMAT_R8G8B8A8_SINT
				       : VK_FORMAT_R8G8B8A8_UNORM;
}
