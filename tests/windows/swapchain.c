/* What holds for a swapchain on every window system. */
#include <dirent.h>
#include <stdio.h>

#include "pools/ledger.h"
#include "stage.h"
#include "tree.h"

TEST(a_surface_describes_itself)
{
	struct stage stage;
	VkSurfaceFormatKHR formats[16];
	VkPresentModeKHR modes[16], compatible[16];

	gpu_for_windows(gpu);
	stage_open(&stage, gpu, SMALL);
	uint32_t format_count = stage_formats(&stage, formats),
		 mode_count = stage_modes(&stage, modes);
	VkSurfacePresentModeEXT fifo = { STYPE(SURFACE_PRESENT_MODE_EXT),
					 .presentMode = VK_PRESENT_MODE_FIFO_KHR };
	VkPhysicalDeviceSurfaceInfo2KHR which = { STYPE(PHYSICAL_DEVICE_SURFACE_INFO_2_KHR), &fifo,
						  stage.surface };
	VkSurfacePresentModeCompatibilityEXT others = {
		STYPE(SURFACE_PRESENT_MODE_COMPATIBILITY_EXT), NULL, COUNT(compatible), compatible
	};
	VkSurfaceProtectedCapabilitiesKHR protection = { STYPE(SURFACE_PROTECTED_CAPABILITIES_KHR),
							 &others, true };
	VkSurfaceCapabilities2KHR all = { STYPE(SURFACE_CAPABILITIES_2_KHR), &protection };
	VkSurfaceCapabilitiesKHR basic = stage_capabilities(&stage);

	CHECK(vkGetPhysicalDeviceSurfaceCapabilities2KHR(gpu->physical, &which, &all));
	assert_memory_equal(&all.surfaceCapabilities, &basic, sizeof(basic));
	assert_in_range(SMALL.width, basic.minImageExtent.width, basic.maxImageExtent.width);
	assert_false(protection.supportsProtected);
	assert_int_equal(others.presentModeCount, mode_count);
	assert_int_equal(compatible[0], VK_PRESENT_MODE_FIFO_KHR);

	VkSurfaceFormat2KHR first = { STYPE(SURFACE_FORMAT_2_KHR) };
	uint32_t one = 1;

	assert_result(vkGetPhysicalDeviceSurfaceFormats2KHR(gpu->physical, &which, &one, &first),
		      format_count > 1 ? VK_INCOMPLETE : VK_SUCCESS);
	assert_int_equal(first.surfaceFormat.format, formats[0].format);
	assert_result(vkGetSwapchainImagesKHR(gpu->device, stage.swapchain, &one, stage.images),
		      VK_INCOMPLETE);
	assert_int_equal(one, 1);

	VkDeviceGroupPresentCapabilitiesKHR group = { STYPE(
		DEVICE_GROUP_PRESENT_CAPABILITIES_KHR) };
	VkRect2D whole;

	CHECK(vkGetDeviceGroupPresentCapabilitiesKHR(gpu->device, &group));
	assert_int_equal(group.presentMask[0], 1);
	CHECK(vkGetDeviceGroupSurfacePresentModesKHR(gpu->device, stage.surface, &group.modes));
	assert_int_equal(group.modes, VK_DEVICE_GROUP_PRESENT_MODE_LOCAL_BIT_KHR);
	CHECK(vkGetPhysicalDevicePresentRectanglesKHR(gpu->physical, stage.surface, &one, &whole));
	assert_int_equal(whole.extent.height, basic.currentExtent.height);
	stage_close(&stage);
}

static VkResult acquire_by_fence(struct stage *stage, uint64_t timeout, uint32_t *index)
{
	struct gpu *gpu = stage->gpu;
	VkAcquireNextImageInfoKHR info = { STYPE(ACQUIRE_NEXT_IMAGE_INFO_KHR),
					   .swapchain = stage->swapchain, .timeout = timeout,
					   .fence = gpu->fence, .deviceMask = 1 };
	VkResult result = vkAcquireNextImage2KHR(gpu->device, &info, index);

	if (result == VK_SUCCESS)
		fence_consume(gpu, gpu->fence);
	assert_result(vkGetFenceStatus(gpu->device, gpu->fence), VK_NOT_READY);
	return result;
}

TEST(each_image_is_acquired_once_until_it_is_released)
{
	struct stage stage;
	uint32_t seen = 0, index, released = 1;

	gpu_for_windows(gpu);
	stage_open(&stage, gpu, SMALL);
	for (uint32_t i = 0; i < stage.image_count; i++) {
		CHECK(acquire_by_fence(&stage, 0, &index));
		seen |= 1 << index;
	}
	assert_int_equal(seen, (1 << stage.image_count) - 1);
	assert_result(acquire_by_fence(&stage, 0, &index), VK_NOT_READY);
	uint64_t start = nanoseconds();

	assert_result(acquire_by_fence(&stage, 20000000, &index), VK_TIMEOUT);
	assert_true(nanoseconds() - start >= 20000000);
	CHECK(DEVICE_CALL(gpu, vkReleaseSwapchainImagesEXT)(
		gpu->device,
		&(VkReleaseSwapchainImagesInfoEXT){ STYPE(RELEASE_SWAPCHAIN_IMAGES_INFO_EXT), NULL,
						    stage.swapchain, 1, &released }));
	CHECK(acquire_by_fence(&stage, 0, &index));
	assert_int_equal(index, released);
	stage_close(&stage);
}

/* The batch must go on waiting for the timeline that follows the image's semaphore. */
static void wait_for_both(struct gpu *gpu, VkSemaphore binary, VkSemaphore timeline, uint64_t value,
			  bool second_version)
{
	VkPipelineStageFlags all = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
	VkTimelineSemaphoreSubmitInfo values = { STYPE(TIMELINE_SEMAPHORE_SUBMIT_INFO), NULL, 2,
						 (uint64_t[]){ 0, value } };
	VkSubmitInfo first = { STYPE(SUBMIT_INFO), &values, 2, (VkSemaphore[]){ binary, timeline },
			       (VkPipelineStageFlags[]){ all, all } };
	VkSemaphoreSubmitInfo waits[] = {
		{ STYPE(SEMAPHORE_SUBMIT_INFO), NULL, binary, 0, all },
		{ STYPE(SEMAPHORE_SUBMIT_INFO), NULL, timeline, value, all },
	};
	VkSubmitInfo2 second = { STYPE(SUBMIT_INFO_2), NULL, 0, 2, waits };

	CHECK(second_version ? vkQueueSubmit2(gpu->queue, 1, &second, gpu->fence)
			     : vkQueueSubmit(gpu->queue, 1, &first, gpu->fence));
	assert_result(vkWaitForFences(gpu->device, 1, &gpu->fence, true, 30000000), VK_TIMEOUT);
	timeline_signal(gpu, timeline, value);
	fence_consume(gpu, gpu->fence);
}

TEST(an_acquired_semaphore_is_waited_for_like_any_other)
{
	struct stage stage;
	uint32_t index;

	gpu_for_windows(gpu);
	stage_open(&stage, gpu, SMALL);
	VkSemaphore timeline = timeline_make(gpu, 0);

	for (uint64_t value = 1; value <= 2; value++) {
		CHECK(stage_acquire(&stage, &index));
		wait_for_both(gpu, stage.acquired, timeline, value, value == 2);
	}
	gpu_submit(gpu, (struct submission){ .signal = stage.acquired });
	wait_for_both(gpu, stage.acquired, timeline, 3, false);
	stage_close(&stage);
}

TEST(a_present_signals_its_fence)
{
	struct stage stage;
	uint32_t index;

	gpu_for_windows(gpu);
	stage_open(&stage, gpu, SMALL);
	VkSwapchainPresentFenceInfoEXT fence = { STYPE(SWAPCHAIN_PRESENT_FENCE_INFO_EXT), NULL, 1,
						 &gpu->fence };

	for (uint32_t picture = 0; picture < 2 * stage.image_count; picture++) {
		CHECK(stage_acquire(&stage, &index));
		stage_draw(&stage, index, picture);
		CHECK(stage_present(&stage, index, &fence));
		fence_consume(gpu, gpu->fence);
	}
	stage_close(&stage);
}

TEST(a_wait_for_a_present_id_ends_with_that_frame_or_a_later_one)
{
	struct stage stage;
	VkPresentModeKHR modes[16];

	gpu_for_windows(gpu);
	stage_open(&stage, gpu, SMALL);
	for (uint32_t i = stage_modes(&stage, modes); i--;) {
		stage.info.presentMode = modes[i];
		stage_renew(&stage);
		assert_result(stage_await_id(&stage, 1, 0), VK_TIMEOUT);
		for (uint32_t id = 10; id <= 60; id += 10)
			stage_show_with_id(&stage, id, id);
		/* This one has no id, and may replace the last that has. */
		stage_show_with_id(&stage, 70, 0);
		assert_result(stage_await_id(&stage, 55, PATIENCE), VK_SUCCESS);
		assert_result(stage_await_id(&stage, 60, 0), VK_SUCCESS);
		assert_result(stage_await_id(&stage, 61, 20000000), VK_TIMEOUT);
	}
	stage_close(&stage);
}

struct waiter {
	const struct stage *stage;
	_Atomic VkResult result;
};

static void *await_third(void *argument)
{
	struct waiter *waiter = argument;

	waiter->result = stage_await_id(waiter->stage, 3, PATIENCE);
	return NULL;
}

TEST(a_thread_waits_for_a_present_that_has_yet_to_be_made)
{
	struct stage stage;
	struct waiter waiter = { .stage = &stage, .result = VK_NOT_READY };
	pthread_t thread;

	gpu_for_windows(gpu);
	stage_open(&stage, gpu, SMALL);
	assert_int_equal(pthread_create(&thread, NULL, await_third, &waiter), 0);
	for (uint32_t id = 1; id <= 3; id++) {
		assert_result(waiter.result, VK_NOT_READY);
		stage_show_with_id(&stage, id, id);
		assert_result(stage_await_id(&stage, id, PATIENCE), VK_SUCCESS);
	}
	pthread_join(thread, NULL);
	assert_result(waiter.result, VK_SUCCESS);
	stage_close(&stage);
}

TEST(one_present_serves_two_swapchains_of_which_one_is_retired)
{
	struct stage stages[2];
	uint32_t indices[2];
	VkSwapchainKHR swapchains[2], heir;
	VkSemaphore drawn[2];
	VkResult results[2];

	gpu_for_windows(gpu);
	for (int i = 0; i < 2; i++) {
		stage_open(&stages[i], gpu, SMALL);
		CHECK(stage_acquire(&stages[i], &indices[i]));
		stage_draw(&stages[i], indices[i], i);
		swapchains[i] = stages[i].swapchain;
		drawn[i] = stages[i].drawn[indices[i]];
	}
	stages[0].info.oldSwapchain = swapchains[0];
	CHECK(vkCreateSwapchainKHR(gpu->device, &stages[0].info, NULL, &heir));
	VkPresentInfoKHR info = {
		STYPE(PRESENT_INFO_KHR), NULL, 2, drawn, 2, swapchains, indices, results
	};

	assert_result(vkQueuePresentKHR(gpu->queue, &info), VK_ERROR_OUT_OF_DATE_KHR);
	assert_result(results[0], VK_ERROR_OUT_OF_DATE_KHR);
	assert_result(results[1], VK_SUCCESS);
	vkDestroySwapchainKHR(gpu->device, heir, NULL);
	stage_close(&stages[0]);
	stage_close(&stages[1]);
}

TEST(a_swapchain_that_cannot_be_is_refused)
{
	struct stage stage;
	VkSwapchainKHR made;

	gpu_for_windows(gpu);
	stage_open(&stage, gpu, SMALL);
	VkSwapchainCreateInfoKHR wrong[] = { stage.info, stage.info, stage.info };

	wrong[0].imageFormat = VK_FORMAT_R32G32B32A32_SFLOAT;
	wrong[1].imageExtent.height = 0;
	wrong[2].imageExtent = (VkExtent2D){ UINT32_MAX, UINT32_MAX };
	for (uint32_t i = 0; i < COUNT(wrong); i++)
		assert_result(vkCreateSwapchainKHR(gpu->device, &wrong[i], NULL, &made),
			      VK_ERROR_INITIALIZATION_FAILED);
	CHECK(stage_show(&stage, 0));
	stage_close(&stage);
}

static size_t count_entries(const char *path)
{
	DIR *folder = opendir(path);
	size_t count = 0;

	assert_non_null(folder);
	while (readdir(folder))
		count++;
	closedir(folder);
	return count;
}

TEST(nothing_is_left_when_memory_runs_out_at_any_point)
{
	struct stage stage;
	struct ledger ledger;
	VkSwapchainKHR made;
	size_t allowed = 0;

	gpu_for_windows(gpu);
	stage_open(&stage, gpu, SMALL);
	vkDestroySwapchainKHR(gpu->device, stage.swapchain, NULL);
	stage.swapchain = VK_NULL_HANDLE;
	size_t descriptors = count_entries("/proc/self/fd");

	ledger_init(&ledger);
	for (VkResult result = VK_INCOMPLETE; result != VK_SUCCESS; allowed++) {
		ledger_allow(&ledger, allowed);
		result = vkCreateSwapchainKHR(gpu->device, &stage.info, &ledger.callbacks, &made);
		if (result == VK_SUCCESS)
			vkDestroySwapchainKHR(gpu->device, made, &ledger.callbacks);
		else
			assert_result(result, VK_ERROR_OUT_OF_HOST_MEMORY);
		assert_int_equal(ledger.bytes, 0);
		assert_int_equal(count_entries("/proc/self/fd"), descriptors);
	}
	assert_true(allowed > stage.image_count);
	stage_close(&stage);
}

TEST(a_lost_device_is_the_result_of_acquiring_and_presenting)
{
	struct stage stage;
	char path[600];
	uint32_t index, next;

	gpu_for_windows(gpu);
	stage_open(&stage, gpu, SMALL);
	CHECK(stage_show(&stage, 0));
	CHECK(stage_acquire(&stage, &index));
	stage_draw(&stage, index, 1);
	snprintf(path, sizeof(path), "%s../../ctl", NODE(gpu, COMMAND_POOL, gpu->pool).path);
	FILE *ctl = fopen(path, "w");

	assert_non_null(ctl);
	fputs("kill\n", ctl);
	assert_int_equal(fclose(ctl), 0);
	gpu->lost = true;
	assert_result(vkWaitForFences(gpu->device, 1, &gpu->fence, true, PATIENCE),
		      VK_ERROR_DEVICE_LOST);
	assert_result(stage_present(&stage, index, NULL), VK_ERROR_DEVICE_LOST);
	assert_result(stage_acquire(&stage, &next), VK_ERROR_DEVICE_LOST);
	stage_close(&stage);
}
