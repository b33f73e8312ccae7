/* Tests copies between images and the program's own memory. */
#include "suite.h"

#include <stdlib.h>
#include <string.h>

#include "image.h"

#define GENERAL VK_IMAGE_LAYOUT_GENERAL
#define UNTOUCHED 0xee

struct shape {
	VkFormat format;
	VkImageAspectFlags aspect;
	uint32_t block_bytes, block_side;
	VkExtent3D extent;
	uint32_t layers;
	VkImageTiling tiling;
};

static VkImage image_make(struct gpu *gpu, const struct shape *shape, VkDeviceMemory *memory)
{
	VkImage image =
		MAKE(gpu, Image, IMAGE,
		     .imageType = shape->extent.depth > 1 ? VK_IMAGE_TYPE_3D : VK_IMAGE_TYPE_2D,
		     .format = shape->format, .extent = shape->extent, .mipLevels = 1,
		     .arrayLayers = shape->layers, .samples = VK_SAMPLE_COUNT_1_BIT,
		     .tiling = shape->tiling,
		     .usage = VK_IMAGE_USAGE_HOST_TRANSFER_BIT | VK_IMAGE_USAGE_TRANSFER_SRC_BIT);
	VkHostImageLayoutTransitionInfo transition = {
		STYPE(HOST_IMAGE_LAYOUT_TRANSITION_INFO), .image = image, .newLayout = GENERAL,
		.subresourceRange = { shape->aspect, 0, 1, 0, shape->layers }
	};

	*memory = image_back(gpu, image, shape->tiling == VK_IMAGE_TILING_LINEAR ? MAPPED : 0);
	CHECK(DEVICE_CALL(gpu, vkTransitionImageLayout)(gpu->device, 1, &transition));
	return image;
}

/* The program's rows and slices are each `gap` blocks longer than the image's. */
static void copy(struct gpu *gpu, const struct shape *shape, VkImage image, void *bytes,
		 uint32_t gap, VkHostImageCopyFlags flags, bool reads)
{
	uint32_t side = shape->block_side;
	uint32_t length = gap ? ((shape->extent.width + side - 1) / side + gap) * side : 0;
	uint32_t height = gap ? ((shape->extent.height + side - 1) / side + gap) * side : 0;
	VkImageSubresourceLayers layers = { shape->aspect, 0, 0, shape->layers };
	VkMemoryToImageCopy in = { STYPE(MEMORY_TO_IMAGE_COPY),
				   NULL,
				   bytes,
				   length,
				   height,
				   layers,
				   { 0 },
				   shape->extent };
	VkImageToMemoryCopy out = { STYPE(IMAGE_TO_MEMORY_COPY),
				    NULL,
				    bytes,
				    length,
				    height,
				    layers,
				    { 0 },
				    shape->extent };
	VkCopyMemoryToImageInfo write = {
		STYPE(COPY_MEMORY_TO_IMAGE_INFO), NULL, flags, image, GENERAL, 1, &in
	};
	VkCopyImageToMemoryInfo read = {
		STYPE(COPY_IMAGE_TO_MEMORY_INFO), NULL, flags, image, GENERAL, 1, &out
	};

	CHECK(reads ? DEVICE_CALL(gpu, vkCopyImageToMemory)(gpu->device, &read)
		    : DEVICE_CALL(gpu, vkCopyMemoryToImage)(gpu->device, &write));
}

/* The host writes with gaps; the device reads tightly, and the host with gaps again. */
static void check_round_trip(struct gpu *gpu, const struct shape *shape, uint32_t gap)
{
	uint32_t side = shape->block_side;
	size_t row = (size_t)(shape->extent.width + side - 1) / side * shape->block_bytes;
	size_t rows = (shape->extent.height + side - 1) / side;
	size_t slices = (size_t)shape->extent.depth * shape->layers;
	size_t pitch = row + (size_t)gap * shape->block_bytes, size = slices * (rows + gap) * pitch;
	struct buffer tight = buffer_make(gpu, slices * rows * row / 4 + 1, 0);
	uint8_t *given = memset(malloc(size), UNTOUCHED, size);
	uint8_t *taken = memset(malloc(size), UNTOUCHED, size);
	VkBufferImageCopy whole = { .imageSubresource = { shape->aspect, 0, 0, shape->layers },
				    .imageExtent = shape->extent };
	VkDeviceMemory memory;
	VkImage image = image_make(gpu, shape, &memory);
	uint64_t seed = 1;

	for (size_t y = 0; y < slices * rows; y++)
		for (size_t x = 0; x < row; x++)
			given[(y + y / rows * gap) * pitch + x] = random_below(&seed, 256);
	copy(gpu, shape, image, given, gap, 0, false);
	VkCommandBuffer commands = gpu_begin(gpu);
	vkCmdCopyImageToBuffer(commands, image, GENERAL, tight.handle, 1, &whole);
	gpu_finish(gpu, commands);
	for (size_t y = 0; y < slices * rows; y++)
		assert_memory_equal((uint8_t *)tight.words + y * row,
				    given + (y + y / rows * gap) * pitch, row);
	copy(gpu, shape, image, taken, gap, 0, true);
	assert_memory_equal(taken, given, size);
	free(given);
	free(taken);
}

TEST(the_host_copies_images_of_every_shape)
{
	static const struct shape shapes[] = {
		{ VK_FORMAT_R8_UNORM, VK_IMAGE_ASPECT_COLOR_BIT, 1, 1, { 13, 7, 1 }, 3 },
		{ VK_FORMAT_R16G16B16A16_UINT, VK_IMAGE_ASPECT_COLOR_BIT, 8, 1, { 5, 6, 7 }, 1 },
		{ VK_FORMAT_R8G8B8A8_UNORM, VK_IMAGE_ASPECT_COLOR_BIT, 4, 1, { 1000, 700, 1 }, 1 },
		{ VK_FORMAT_BC1_RGB_UNORM_BLOCK,
		  VK_IMAGE_ASPECT_COLOR_BIT,
		  8,
		  4,
		  { 2046, 1101, 1 },
		  2 },
		{ VK_FORMAT_D16_UNORM, VK_IMAGE_ASPECT_DEPTH_BIT, 2, 1, { 9, 9, 1 }, 2 },
	};

	need_extension(gpu, VK_EXT_HOST_IMAGE_COPY_EXTENSION_NAME);
	for (uint32_t i = 0; i < 2 * COUNT(shapes); i++)
		check_round_trip(gpu, &shapes[i / 2], i % 2 * 3);
}

TEST(the_host_copies_between_images_and_in_the_layout_of_the_driver)
{
	struct shape shape = {
		VK_FORMAT_R32_UINT, VK_IMAGE_ASPECT_COLOR_BIT, 4, 1, { 16, 8, 1 }, 2
	};
	VkImageSubresourceLayers layers = { shape.aspect, 0, 0, shape.layers };
	VkImageCopy2 region = { STYPE(IMAGE_COPY_2), .srcSubresource = layers,
				.dstSubresource = layers, .extent = shape.extent };
	static uint32_t opaque[64 * KIB];
	VkDeviceMemory memory;
	VkImage images[3];

	need_extension(gpu, VK_EXT_HOST_IMAGE_COPY_EXTENSION_NAME);
	for (uint32_t i = 0; i < COUNT(images); i++)
		images[i] = image_make(gpu, &shape, &memory);
	VkCopyImageToImageInfo across = { STYPE(COPY_IMAGE_TO_IMAGE_INFO),
					  NULL,
					  0,
					  images[1],
					  GENERAL,
					  images[2],
					  GENERAL,
					  1,
					  &region };
	uint32_t *seen = buffer_make(gpu, 256, 0).words;

	copy(gpu, &shape, images[0], buffer_make(gpu, 256, 3).words, 0, 0, false);
	copy(gpu, &shape, images[0], opaque, 0, VK_HOST_IMAGE_COPY_MEMCPY, true);
	copy(gpu, &shape, images[1], opaque, 0, VK_HOST_IMAGE_COPY_MEMCPY, false);
	CHECK(DEVICE_CALL(gpu, vkCopyImageToImage)(gpu->device, &across));
	copy(gpu, &shape, images[2], seen, 0, 0, true);
	assert_words(seen, 256, 0, 3);
}

TEST(a_host_copy_and_a_mapping_see_each_other)
{
	struct shape shape = {
		VK_FORMAT_R32_UINT,    VK_IMAGE_ASPECT_COLOR_BIT, 4, 1, { 16, 1, 1 }, 1,
		VK_IMAGE_TILING_LINEAR
	};
	VkDeviceMemory memory;

	need_extension(gpu, VK_EXT_HOST_IMAGE_COPY_EXTENSION_NAME);
	VkImage image = image_make(gpu, &shape, &memory);
	uint32_t *mapped = memory_map(gpu, memory, 0), *own = buffer_make(gpu, 16, 2).words;

	copy(gpu, &shape, image, own, 0, 0, false);
	assert_words(mapped, 16, 0, 2);
	memset(mapped, 1, 16 * sizeof(*mapped));
	copy(gpu, &shape, image, own, 0, 0, true);
	assert_words(own, 16, 0x01010101, 0);
}
