/* What holds on every window system with a display. Those of the tests refresh 60 times a second.
 */
#include "shown.h"

#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "image.h"

#define REFRESH (1000000000 / 60)

void assert_shown(struct stage *stage, uint32_t picture)
{
	VkExtent2D size = stage->info.imageExtent;
	uint32_t count = size.width * size.height, at = 0;
	uint32_t *pixels = calloc(count, sizeof(*pixels));
	uint64_t deadline = nanoseconds() + PATIENCE;

	assert_non_null(pixels);
	while (at < count && nanoseconds() < deadline) {
		usleep(5000);
		window_read(stage->window, size, pixels);
		for (at = 0; at < count; at++)
			if (pixels[at] != picture_pixel(picture, at % size.width, at / size.width))
				break;
	}
	if (at < count)
		give_up("picture %u in VkFormat %d has %06x at %u,%u", picture,
			stage->info.imageFormat, pixels[at], at % size.width, at / size.width);
	free(pixels);
}

TEST(every_format_shows_the_picture)
{
	struct stage stage;
	VkSurfaceFormatKHR formats[16];

	gpu_for_windows(gpu);
	stage_open(&stage, gpu, SMALL);
	assert_true(window_is_supported(stage.window, gpu));
	for (uint32_t i = stage_formats(&stage, formats); i--;) {
		stage.info.imageFormat = formats[i].format;
		stage_renew(&stage);
		CHECK(stage_show(&stage, i));
		assert_shown(&stage, i);
	}
	stage_close(&stage);
}

TEST(every_mode_ends_on_the_last_picture)
{
	struct stage stage;
	VkPresentModeKHR modes[16];
	uint32_t picture = 0;

	gpu_for_windows(gpu);
	stage_open(&stage, gpu, SMALL);
	for (uint32_t i = stage_modes(&stage, modes); i--;) {
		stage.info.presentMode = modes[i];
		stage_renew(&stage);
		for (int frames = 10; frames--;)
			CHECK(stage_show(&stage, ++picture));
		assert_shown(&stage, picture);
	}
	stage_close(&stage);
}

/* How many refreshes these frames take. */
static uint64_t burst(struct stage *stage, VkPresentModeKHR mode, uint32_t frames)
{
	VkSwapchainPresentModeInfoEXT change = { STYPE(SWAPCHAIN_PRESENT_MODE_INFO_EXT), NULL, 1,
						 &mode };
	uint64_t start = nanoseconds();
	uint32_t index;

	while (frames--) {
		CHECK(stage_acquire(stage, &index));
		stage_draw(stage, index, frames);
		CHECK(stage_present(stage, index, &change));
	}
	return (nanoseconds() - start) / REFRESH;
}

/* A busy machine can only make a burst longer, so a quick one is tried for until it comes. */
TEST(fifo_keeps_the_pace_of_the_display_and_other_modes_outrun_it)
{
	struct stage stage;
	VkPresentModeKHR modes[16];

	gpu_for_windows(gpu);
	stage_open(&stage, gpu, SMALL);
	VkSwapchainPresentModesCreateInfoEXT all = { STYPE(SWAPCHAIN_PRESENT_MODES_CREATE_INFO_EXT),
						     NULL, stage_modes(&stage, modes), modes };

	stage.info.pNext = &all;
	stage_renew(&stage);
	for (uint32_t i = 0; i < all.presentModeCount; i++) {
		uint64_t deadline = nanoseconds() + PATIENCE;

		if (modes[i] == VK_PRESENT_MODE_FIFO_KHR ||
		    modes[i] == VK_PRESENT_MODE_FIFO_RELAXED_KHR)
			assert_in_range(burst(&stage, modes[i], 30), 20, UINT32_MAX);
		else
			while (burst(&stage, modes[i], 30) >= 20)
				assert_true(nanoseconds() < deadline);
	}
	assert_shown(&stage, 0);
	stage_close(&stage);
}

TEST(what_was_presented_is_shown_though_the_swapchain_is_destroyed)
{
	struct stage stage;

	gpu_for_windows(gpu);
	stage_open(&stage, gpu, SMALL);
	for (uint32_t picture = 0; picture <= 5; picture++)
		CHECK(stage_show(&stage, picture));
	vkDestroySwapchainKHR(gpu->device, stage.swapchain, NULL);
	stage.swapchain = VK_NULL_HANDLE;
	assert_shown(&stage, 5);
	stage_close(&stage);
}

TEST(changed_regions_are_shown)
{
	struct stage stage;
	VkRectLayerKHR halves[] = { { { 0, 0 }, { 30, SMALL.height } },
				    { { 30, 0 }, { SMALL.width - 30, SMALL.height } } };
	VkPresentRegionsKHR regions = { STYPE(PRESENT_REGIONS_KHR), NULL, 1,
					&(VkPresentRegionKHR){ COUNT(halves), halves } };
	uint32_t index;

	gpu_for_windows(gpu);
	stage_open(&stage, gpu, SMALL);
	for (uint32_t picture = 0; picture < 2; picture++) {
		CHECK(stage_acquire(&stage, &index));
		stage_draw(&stage, index, picture);
		CHECK(stage_present(&stage, index, &regions));
		assert_shown(&stage, picture);
	}
	stage_close(&stage);
}

TEST(an_alias_of_a_mutable_image_is_drawn_on_in_its_place)
{
	struct stage stage;
	uint32_t index;

	gpu_for_windows(gpu);
	stage_open(&stage, gpu, SMALL);
	VkFormat formats[] = { stage.info.imageFormat, VK_FORMAT_R8G8B8A8_UNORM };
	VkImageFormatListCreateInfo views = { STYPE(IMAGE_FORMAT_LIST_CREATE_INFO), NULL, 2,
					      formats };

	stage.info.pNext = &views;
	stage.info.flags = VK_SWAPCHAIN_CREATE_MUTABLE_FORMAT_BIT_KHR;
	stage_renew(&stage);
	CHECK(stage_acquire(&stage, &index));
	VkImageSwapchainCreateInfoKHR of = { STYPE(IMAGE_SWAPCHAIN_CREATE_INFO_KHR), &views,
					     stage.swapchain };
	VkImage alias = MAKE(gpu, Image, IMAGE, .pNext = &of,
			     .flags = VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT |
				      VK_IMAGE_CREATE_EXTENDED_USAGE_BIT,
			     .imageType = VK_IMAGE_TYPE_2D, .format = formats[0],
			     .extent = { SMALL.width, SMALL.height, 1 }, .mipLevels = 1,
			     .arrayLayers = 1, .samples = 1, .usage = stage.info.imageUsage);
	VkBindImageMemorySwapchainInfoKHR to = { STYPE(BIND_IMAGE_MEMORY_SWAPCHAIN_INFO_KHR), NULL,
						 stage.swapchain, index };

	CHECK(vkBindImageMemory2(
		gpu->device, 1,
		&(VkBindImageMemoryInfo){ STYPE(BIND_IMAGE_MEMORY_INFO), &to, alias }));
	DESTROY(gpu, MAKE(gpu, ImageView, IMAGE_VIEW, .image = stage.images[index],
			  .viewType = VK_IMAGE_VIEW_TYPE_2D, .format = formats[1],
			  .subresourceRange = COLOR_RANGE));
	stage.images[index] = alias;
	stage_draw(&stage, index, 7);
	CHECK(stage_present(&stage, index, NULL));
	assert_shown(&stage, 7);
	stage_close(&stage);
}

TEST(the_surface_is_lost_with_the_connection)
{
	struct stage stage;
	VkSurfaceCapabilitiesKHR capabilities;
	VkResult result = VK_SUCCESS;

	gpu_for_windows(gpu);
	stage_open(&stage, gpu, SMALL);
	CHECK(stage_show(&stage, 0));
	assert_shown(&stage, 0);
	shutdown(window_socket(stage.window), SHUT_RDWR);
	for (uint32_t i = 0; result == VK_SUCCESS && i <= stage.image_count; i++)
		result = stage_show(&stage, 1);
	assert_result(result, VK_ERROR_SURFACE_LOST_KHR);
	assert_result(vkGetPhysicalDeviceSurfaceCapabilitiesKHR(gpu->physical, stage.surface,
								&capabilities),
		      VK_ERROR_SURFACE_LOST_KHR);
	stage_close(&stage);
}
