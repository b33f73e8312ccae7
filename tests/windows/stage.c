/* Makes swapchains, and draws pictures on their images. */
#include "stage.h"

#include <time.h>

#include "image.h"

static void gpu_with_extensions(struct gpu *gpu, void *features)
{
	struct gpu_options options = {
		.instance_extensions =
			(const char *[]){ "VK_KHR_surface", "VK_KHR_get_surface_capabilities2",
					  "VK_KHR_surface_protected_capabilities",
					  "VK_EXT_surface_maintenance1", window_extension, NULL },
		.device_extensions =
			(const char *[]){ "VK_KHR_swapchain", "VK_KHR_swapchain_mutable_format",
					  "VK_KHR_incremental_present", "VK_KHR_present_id",
					  "VK_KHR_present_wait", "VK_EXT_swapchain_maintenance1",
					  NULL },
		.features = features,
	};

	gpu_reopen(gpu, &options);
}

void gpu_for_windows(struct gpu *gpu)
{
	VkPhysicalDevicePresentIdFeaturesKHR id = { STYPE(
		PHYSICAL_DEVICE_PRESENT_ID_FEATURES_KHR) };
	VkPhysicalDevicePresentWaitFeaturesKHR wait = {
		STYPE(PHYSICAL_DEVICE_PRESENT_WAIT_FEATURES_KHR), .pNext = &id
	};
	VkPhysicalDeviceSwapchainMaintenance1FeaturesEXT features = {
		STYPE(PHYSICAL_DEVICE_SWAPCHAIN_MAINTENANCE_1_FEATURES_EXT), .pNext = &wait
	};

	gpu_with_extensions(gpu, &features);
	assert_true(features.swapchainMaintenance1);
	assert_true(id.presentId && wait.presentWait);
}

VkSurfaceCapabilitiesKHR stage_capabilities(const struct stage *stage)
{
	VkSurfaceCapabilitiesKHR capabilities;

	CHECK(vkGetPhysicalDeviceSurfaceCapabilitiesKHR(stage->gpu->physical, stage->surface,
							&capabilities));
	return capabilities;
}

uint32_t stage_formats(const struct stage *stage, VkSurfaceFormatKHR formats[16])
{
	uint32_t count = 16;

	CHECK(vkGetPhysicalDeviceSurfaceFormatsKHR(stage->gpu->physical, stage->surface, &count,
						   formats));
	assert_int_not_equal(count, 0);
	return count;
}

uint32_t stage_modes(const struct stage *stage, VkPresentModeKHR modes[16])
{
	uint32_t count = 16;

	CHECK(vkGetPhysicalDeviceSurfacePresentModesKHR(stage->gpu->physical, stage->surface,
							&count, modes));
	assert_int_not_equal(count, 0);
	return count;
}

void stage_open(struct stage *stage, struct gpu *gpu, VkExtent2D size)
{
	VkSurfaceFormatKHR formats[16];
	VkBool32 supported;

	*stage = (struct stage){ gpu, window_open(size) };
	CHECK(window_make_surface(stage->window, gpu, &stage->surface));
	CHECK(vkGetPhysicalDeviceSurfaceSupportKHR(gpu->physical, gpu->family, stage->surface,
						   &supported));
	assert_true(supported);
	stage_formats(stage, formats);
	stage->info = (VkSwapchainCreateInfoKHR){
		STYPE(SWAPCHAIN_CREATE_INFO_KHR),
		.surface = stage->surface,
		.minImageCount = stage_capabilities(stage).minImageCount,
		.imageFormat = formats[0].format,
		.imageExtent = size,
		.imageArrayLayers = 1,
		.imageUsage = VK_IMAGE_USAGE_TRANSFER_DST_BIT | VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT,
		.preTransform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
		.compositeAlpha = VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR,
		.presentMode = VK_PRESENT_MODE_FIFO_KHR,
	};
	stage->acquired = MAKE(gpu, Semaphore, SEMAPHORE);
	for (uint32_t i = 0; i < IMAGES_MAX; i++)
		stage->drawn[i] = MAKE(gpu, Semaphore, SEMAPHORE);
	stage_renew(stage);
}

void stage_close(struct stage *stage)
{
	vkDestroySwapchainKHR(stage->gpu->device, stage->swapchain, NULL);
	vkDestroySurfaceKHR(stage->gpu->instance, stage->surface, NULL);
	window_close(stage->window);
}

void stage_renew(struct stage *stage)
{
	VkDevice device = stage->gpu->device;
	VkSwapchainCreateInfoKHR info = stage->info;

	info.oldSwapchain = stage->swapchain;
	CHECK(vkCreateSwapchainKHR(device, &info, NULL, &stage->swapchain));
	vkDestroySwapchainKHR(device, info.oldSwapchain, NULL);
	stage->image_count = IMAGES_MAX;
	CHECK(vkGetSwapchainImagesKHR(device, stage->swapchain, &stage->image_count,
				      stage->images));
	assert_in_range(stage->image_count, info.minImageCount, IMAGES_MAX);
}

VkResult stage_acquire(struct stage *stage, uint32_t *index)
{
	return vkAcquireNextImageKHR(stage->gpu->device, stage->swapchain, PATIENCE,
				     stage->acquired, VK_NULL_HANDLE, index);
}

uint32_t picture_pixel(uint32_t picture, uint32_t x, uint32_t y)
{
	return (3 * x & 0xff) << 16 | ((5 * y + y / 256) & 0xff) << 8 | ((picture + 1) & 0xff);
}

/* From 8 bits to 10. */
static uint32_t widen(uint32_t level)
{
	return level << 2 | level >> 6;
}

static uint32_t encode(VkFormat format, uint32_t pixel)
{
	uint32_t red = pixel >> 16, green = pixel >> 8 & 0xff, blue = pixel & 0xff;

	switch (format) {
	case VK_FORMAT_B8G8R8A8_SRGB:
	case VK_FORMAT_B8G8R8A8_UNORM:
		return 0xff000000 | pixel;
	case VK_FORMAT_R8G8B8A8_SRGB:
	case VK_FORMAT_R8G8B8A8_UNORM:
		return 0xff000000 | blue << 16 | green << 8 | red;
	case VK_FORMAT_A2R10G10B10_UNORM_PACK32:
		return 0xc0000000 | widen(red) << 20 | widen(green) << 10 | widen(blue);
	case VK_FORMAT_A2B10G10R10_UNORM_PACK32:
		return 0xc0000000 | widen(blue) << 20 | widen(green) << 10 | widen(red);
	default:
		give_up("cannot draw in VkFormat %d", format);
	}
}

static void record_upload(VkCommandBuffer commands, VkBuffer from, VkImage to, VkExtent2D size)
{
	VkBufferImageCopy whole = { .imageSubresource = COLOR_LAYER,
				    .imageExtent = { size.width, size.height, 1 } };
	VkImageMemoryBarrier barrier = {
		STYPE(IMAGE_MEMORY_BARRIER),
		.srcAccessMask = VK_ACCESS_TRANSFER_WRITE_BIT,
		.oldLayout = VK_IMAGE_LAYOUT_GENERAL,
		.newLayout = VK_IMAGE_LAYOUT_PRESENT_SRC_KHR,
		.image = to,
		.subresourceRange = COLOR_RANGE,
	};

	image_make_general(commands, to);
	vkCmdCopyBufferToImage(commands, from, to, VK_IMAGE_LAYOUT_GENERAL, 1, &whole);
	vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_TRANSFER_BIT,
			     VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, 0, 0, NULL, 0, NULL, 1,
			     &barrier);
}

/* It does not wait, so what it makes stays until the device is closed. */
void stage_draw(struct stage *stage, uint32_t index, uint32_t picture)
{
	struct gpu *gpu = stage->gpu;
	VkExtent2D size = stage->info.imageExtent;
	struct buffer source = buffer_make(gpu, (size_t)size.width * size.height, 0);
	VkCommandBuffer commands = gpu_begin(gpu);

	for (uint32_t y = 0; y < size.height; y++)
		for (uint32_t x = 0; x < size.width; x++)
			source.words[y * size.width + x] =
				encode(stage->info.imageFormat, picture_pixel(picture, x, y));
	vkUnmapMemory(gpu->device, source.memory);
	record_upload(commands, source.handle, stage->images[index], size);
	commands_end(commands);
	gpu_submit(gpu, (struct submission){ commands, stage->acquired, stage->drawn[index] });
}

VkResult stage_present(struct stage *stage, uint32_t index, const void *next)
{
	VkPresentInfoKHR info = { STYPE(PRESENT_INFO_KHR), next,  1, &stage->drawn[index], 1,
				  &stage->swapchain,	   &index };

	return vkQueuePresentKHR(stage->gpu->queue, &info);
}

VkResult stage_show(struct stage *stage, uint32_t picture)
{
	uint32_t index;
	VkResult result = stage_acquire(stage, &index);

	if (result < 0)
		return result;
	stage_draw(stage, index, picture);
	return stage_present(stage, index, NULL);
}

void stage_show_with_id(struct stage *stage, uint32_t picture, uint64_t id)
{
	VkPresentIdKHR ids = { STYPE(PRESENT_ID_KHR), .swapchainCount = 1, .pPresentIds = &id };
	uint32_t index;

	CHECK(stage_acquire(stage, &index));
	stage_draw(stage, index, picture);
	CHECK(stage_present(stage, index, &ids));
}

VkResult stage_await_id(const struct stage *stage, uint64_t id, uint64_t timeout)
{
	return DEVICE_CALL(stage->gpu, vkWaitForPresentKHR)(stage->gpu->device, stage->swapchain,
							    id, timeout);
}

uint64_t nanoseconds(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000000ull + now.tv_nsec;
}
