/* Gives images their memory and their first layout. */
#include "image.h"

#include "kit/buffer.h"

VkDeviceMemory image_back(struct gpu *gpu, VkImage image, VkMemoryPropertyFlags wanted)
{
	VkMemoryRequirements needs;

	vkGetImageMemoryRequirements(gpu->device, image, &needs);
	VkDeviceMemory memory =
		memory_make(gpu, needs.size, memory_type(gpu, needs.memoryTypeBits, wanted), NULL);
	CHECK(vkBindImageMemory(gpu->device, image, memory, 0));
	return memory;
}

void image_make_general(VkCommandBuffer commands, VkImage image)
{
	VkImageMemoryBarrier barrier = {
		STYPE(IMAGE_MEMORY_BARRIER),
		.dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT,
		.newLayout = VK_IMAGE_LAYOUT_GENERAL,
		.srcQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
		.dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
		.image = image,
		.subresourceRange = COLOR_RANGE,
	};

	vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT,
			     VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 0, NULL, 0, NULL, 1, &barrier);
}
