/* Threads that are cancelled leave nothing locked. */
#include <unistd.h>

#include "common.h"

static void *load_buffers(void *gpu)
{
	for (;;) {
		buffer_destroy(gpu, buffer_make(gpu, LARGE_WORDS, 0));
		pthread_testcancel();
	}
	return NULL;
}

static void assert_cancelled(pthread_t thread)
{
	void *result;

	pthread_cancel(thread);
	pthread_join(thread, &result);
	assert_ptr_equal(result, PTHREAD_CANCELED);
}

TEST(a_cancelled_loader_thread_leaves_the_device_working)
{
	for (int round = 0; round < 10; round++) {
		pthread_t loader = thread_start(load_buffers, gpu);

		usleep(500 * round);
		assert_cancelled(loader);
	}
	assert_computes(gpu, LARGE_WORDS);
}

struct doomed {
	struct gpu *gpu;
	VkQueryPool timestamps;
	bool finished;
};

static void *work_while_cancelled(void *argument)
{
	struct doomed *doomed = argument;
	struct gpu *gpu = doomed->gpu;
	VkDeviceQueueCreateInfo queue = { STYPE(DEVICE_QUEUE_CREATE_INFO), .queueCount = 1,
					  .pQueuePriorities = &(float){ 1 } };
	VkDeviceCreateInfo info = { STYPE(DEVICE_CREATE_INFO), .queueCreateInfoCount = 1,
				    .pQueueCreateInfos = &queue };
	VkImportMemoryFdInfoKHR import = { STYPE(IMPORT_MEMORY_FD_INFO_KHR),
					   .handleType = OPAQUE_FD };
	VkDevice second;

	pthread_cancel(pthread_self());
	buffer_destroy(gpu, buffer_make(gpu, LARGE_WORDS, 0));
	buffer_destroy(gpu, buffer_make(gpu, 1, 0));
	assert_timestamps(gpu, doomed->timestamps, 1000);
	import.fd = memory_export(gpu, KIB, 0);
	memory_make(gpu, 4 * KIB, memory_type_mapped(gpu, ~0u), &import);
	assert_result(vkGetFenceStatus(gpu->device, gpu->fence), VK_NOT_READY);
	CHECK(vkCreateDevice(gpu->physical, &info, NULL, &second));
	vkDestroyDevice(second, NULL);
	doomed->finished = true;
	pthread_testcancel();
	return NULL;
}

TEST(only_a_wait_for_the_device_is_a_cancellation_point)
{
	need_gpufs(gpu);
	need_extension(gpu, VK_KHR_EXTERNAL_MEMORY_FD_EXTENSION_NAME);
	VkCommandBuffer commands;
	struct doomed doomed = { .gpu = gpu, .timestamps = timestamps_make(gpu, 1000, &commands) };
	void *result;

	gpu_run(gpu, commands);
	pthread_join(thread_start(work_while_cancelled, &doomed), &result);
	assert_ptr_equal(result, PTHREAD_CANCELED);
	assert_true(doomed.finished);
}

static void *wait_for_ever(void *argument)
{
	struct gpu *gpu = argument;

	vkWaitForFences(gpu->device, 1, &gpu->fence, true, UINT64_MAX);
	return NULL;
}

/* lavapipe's own wait would leave the fence's mutex locked. */
TEST(a_thread_that_waits_for_a_fence_can_be_cancelled)
{
	need_gpufs(gpu);
	assert_cancelled(thread_start(wait_for_ever, gpu));
	assert_computes(gpu, GROUP);
}
