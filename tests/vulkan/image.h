/* Images of one colour layer, which the tests keep in the general layout. */
#pragma once

#include "kit/gpu.h"

#define COLOR_LAYER                                \
	{                                          \
		VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1 \
	}
#define COLOR_RANGE                                   \
	{                                             \
		VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1 \
	}

/* Binds new memory, which the gpu owns. */
VkDeviceMemory image_back(struct gpu *gpu, VkImage image, VkMemoryPropertyFlags wanted);
/* Discards the contents. */
void image_make_general(VkCommandBuffer commands, VkImage image);
