/* A program to watch and to record. Its argument says what it does, and - waits for a line. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "kit/buffer.h"
#include "kit/commands.h"
#include "kit/kernel.h"

#define FLOOD_CALLS 100000

static struct gpu gpu;
static struct buffer buffer;
static const struct gpu_options with_windows = {
	.instance_extensions =
		(const char *const[]){ VK_KHR_SURFACE_EXTENSION_NAME,
				       VK_EXT_HEADLESS_SURFACE_EXTENSION_NAME, NULL },
	.device_extensions = (const char *const[]){ VK_KHR_SWAPCHAIN_EXTENSION_NAME, NULL },
};

/*
 * The host and the device write the same words in turn, so a replay gets the result only if it has
 * each of the host's writes, none of the device's, and every wait. It prints the result.
 */
static void sums(void)
{
	struct buffer spent = buffer_make(&gpu, GROUP, 0x01010101);

	gpu_run(&gpu, NULL);
	buffer_destroy(&gpu, spent);
	/* It gets the same piece of a slab, and some of its words are those that were there. */
	buffer = buffer_make(&gpu, GROUP, 0x01010100);
	struct kernel kernel = kernel_make(&gpu, NULL);
	VkDescriptorSet set = kernel_set(&gpu, &kernel, buffer.handle, buffer.handle);
	VkCommandBuffer commands = commands_make(&gpu, gpu.pool, PRIMARY);
	VkSemaphore timeline = timeline_make(&gpu, 0);

	commands_begin(commands, 0);
	kernel_dispatch(commands, &kernel, set, 1000, 1);
	commands_end(commands);
	for (uint32_t round = 1; round <= 4; round++) {
		gpu_submit(&gpu, (struct submission){ commands, timeline, .wait_value = round,
						      .fence = gpu.fence });
		buffer.words[round] = buffer.words[round - 1] * 3;
		timeline_signal(&gpu, timeline, round);
		fence_consume(&gpu, gpu.fence);
		buffer.words[10 + round] = round;
	}
	gpu_run(&gpu, commands);
	for (unsigned i = 0; i < GROUP; i++)
		printf("%u%c", buffer.words[i], i + 1 < GROUP ? ' ' : '\n');
}

static void change_layout(VkCommandBuffer commands, VkImage image, VkImageLayout from,
			  VkImageLayout to)
{
	VkImageMemoryBarrier change = { STYPE(IMAGE_MEMORY_BARRIER),
					.srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
					.dstAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
					.oldLayout = from,
					.newLayout = to,
					.image = image,
					.subresourceRange = { VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0,
							      1 } };

	vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
			     VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 0, NULL, 0, NULL, 1, &change);
}

/* Shows the result of `sums` as 8 by 8 pixels, and destroys the swapchain. */
static void present(void)
{
	VkHeadlessSurfaceCreateInfoEXT nowhere = { STYPE(HEADLESS_SURFACE_CREATE_INFO_EXT) };
	VkSwapchainCreateInfoKHR info = { STYPE(SWAPCHAIN_CREATE_INFO_KHR),
					  .minImageCount = 3,
					  .imageFormat = VK_FORMAT_B8G8R8A8_UNORM,
					  .imageExtent = { 8, 8 },
					  .imageArrayLayers = 1,
					  .imageUsage = VK_IMAGE_USAGE_TRANSFER_DST_BIT,
					  .preTransform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
					  .compositeAlpha = VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR,
					  .presentMode = VK_PRESENT_MODE_FIFO_KHR };
	VkBufferImageCopy whole = { .imageSubresource = { VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1 },
				    .imageExtent = { 8, 8, 1 } };
	VkSwapchainKHR swapchain;
	VkImage images[16];
	uint32_t count = COUNT(images), index;

	CHECK(vkCreateHeadlessSurfaceEXT(gpu.instance, &nowhere, NULL, &info.surface));
	CHECK(vkCreateSwapchainKHR(gpu.device, &info, NULL, &swapchain));
	CHECK(vkGetSwapchainImagesKHR(gpu.device, swapchain, &count, images));
	CHECK(vkAcquireNextImageKHR(gpu.device, swapchain, PATIENCE, NULL, gpu.fence, &index));
	fence_consume(&gpu, gpu.fence);
	VkCommandBuffer commands = gpu_begin(&gpu);

	change_layout(commands, images[index], VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);
	vkCmdCopyBufferToImage(commands, buffer.handle, images[index], VK_IMAGE_LAYOUT_GENERAL, 1,
			       &whole);
	change_layout(commands, images[index], VK_IMAGE_LAYOUT_GENERAL,
		      VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
	gpu_finish(&gpu, commands);
	CHECK(vkQueuePresentKHR(gpu.queue,
				&(VkPresentInfoKHR){ STYPE(PRESENT_INFO_KHR), .swapchainCount = 1,
						     .pSwapchains = &swapchain,
						     .pImageIndices = &index }));
	vkDestroySwapchainKHR(gpu.device, swapchain, NULL);
	vkDestroySurfaceKHR(gpu.instance, info.surface, NULL);
}

static void flood(void)
{
	VkCommandBuffer commands = gpu_begin(&gpu);

	for (unsigned i = 0; i < FLOOD_CALLS; i++)
		vkCmdSetLineWidth(commands, 1);
	gpu_finish(&gpu, commands);
}

static void pools(void)
{
	VkDescriptorSetLayout layout = set_layout_make(&gpu, STORAGE, 2, 0);
	VkDescriptorPool descriptors = descriptor_pool_make(&gpu, 2, 1, 0);
	VkCommandPool commands = command_pool_make(&gpu, 0);
	VkDescriptorSet set;

	CHECK(sets_allocate(&gpu, descriptors, layout, 1, &set));
	CHECK(vkResetDescriptorPool(gpu.device, descriptors, 0));
	CHECK(vkResetCommandPool(gpu.device, commands, 0));
	DESTROY(&gpu, commands);
}

/* As text, its one command is longer than a line may be. */
static void large(void)
{
	static VkMemoryBarrier barriers[20000];
	VkCommandBuffer commands = commands_make(&gpu, gpu.pool, PRIMARY);

	for (uint32_t i = 0; i < COUNT(barriers); i++)
		barriers[i] = (VkMemoryBarrier){ STYPE(MEMORY_BARRIER),
						 .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT };
	commands_begin(commands, 0);
	vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_TRANSFER_BIT, VK_PIPELINE_STAGE_HOST_BIT,
			     0, COUNT(barriers), barriers, 0, NULL, 0, NULL);
	CHECK(vkEndCommandBuffer(commands));
}

static void await_line(void)
{
	puts("paused");
	fflush(stdout);
	for (int next = 0; next != '\n' && next != EOF;)
		next = getchar();
}

static void reopen(void)
{
	gpu_close(&gpu);
	gpu_open(&gpu, &with_windows);
}

static void die(void)
{
	fflush(stdout);
	raise(SIGKILL);
}

/* It destroys nothing at its end, so that a replay's objects can be looked at. */
int main(int argc, char **argv)
{
	static const struct {
		const char *name;
		void (*run)(void);
	} steps[] = { { "sums", sums },	  { "flood", flood },	 { "pools", pools },
		      { "large", large }, { "-", await_line },	 { "reopen", reopen },
		      { "die", die },	  { "present", present } };

	gpu_open(&gpu, &with_windows);
	for (int i = 1; i < argc; i++)
		for (unsigned j = 0; j < COUNT(steps); j++)
			if (strcmp(argv[i], steps[j].name) == 0)
				steps[j].run();
	return 0;
}
