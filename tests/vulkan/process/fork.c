/* A forked child can call Vulkan, whatever its parent's other threads were doing. */
#include <sys/wait.h>
#include <unistd.h>

#include "common.h"

#define CHILDREN 40

struct busy {
	struct gpu *gpu;
	VkSemaphore timeline;
	_Atomic bool stop;
};

/* Not through the kit, whose own lock the child would inherit. */
static VkResult map_and_free(const struct gpu *gpu, size_t size)
{
	VkMemoryAllocateInfo info = { STYPE(MEMORY_ALLOCATE_INFO), .allocationSize = size,
				      .memoryTypeIndex = memory_type_mapped(gpu, ~0u) };
	VkDeviceMemory memory;
	VkResult result = vkAllocateMemory(gpu->device, &info, NULL, &memory);
	void *bytes;

	if (result != VK_SUCCESS)
		return result;
	result = vkMapMemory(gpu->device, memory, 0, VK_WHOLE_SIZE, 0, &bytes);
	vkFreeMemory(gpu->device, memory, NULL);
	return result;
}

static void *allocate_on(void *argument)
{
	struct busy *busy = argument;

	for (size_t round = 0; !busy->stop; round++)
		CHECK(map_and_free(busy->gpu, round % 2 ? 2 * MIB : 4 * KIB));
	return NULL;
}

static void *submit_on(void *argument)
{
	struct busy *busy = argument;

	for (uint64_t value = 1; !busy->stop; value++) {
		gpu_submit(busy->gpu,
			   (struct submission){ .signal = busy->timeline, .signal_value = value });
		CHECK(timeline_wait(busy->gpu, busy->timeline, value, PATIENCE));
	}
	return NULL;
}

static void assert_child_succeeds(pid_t child)
{
	int status;

	assert_int_equal(waitpid(child, &status, 0), child);
	assert_int_equal(status, 0);
}

/* In the child, a failure must not go back into the suite, nor a hang last. */
static pid_t fork_checked(void)
{
	pid_t child = fork();

	if (!child) {
		failure_handler = NULL;
		alarm(PATIENCE / 1000000000);
	}
	return child;
}

static void take_apart(struct busy *busy, struct buffer buffer)
{
	const struct gpu *gpu = busy->gpu;
	uint64_t value;

	assert_result(map_and_free(gpu, 4 * KIB), VK_ERROR_DEVICE_LOST);
	assert_result(vkQueueSubmit(gpu->queue, 0, NULL, gpu->fence), VK_ERROR_DEVICE_LOST);
	assert_result(vkGetSemaphoreCounterValue(gpu->device, busy->timeline, &value),
		      VK_ERROR_DEVICE_LOST);
	assert_result(vkDeviceWaitIdle(gpu->device), VK_ERROR_DEVICE_LOST);
	vkDestroyBuffer(gpu->device, buffer.handle, NULL);
	vkFreeMemory(gpu->device, buffer.memory, NULL);
	vkDestroySemaphore(gpu->device, busy->timeline, NULL);
	vkDestroyDevice(gpu->device, NULL);
}

TEST(children_find_the_device_lost_and_take_it_apart_while_the_parent_works)
{
	need_gpufs(gpu);
	struct busy busy = { .gpu = gpu, .timeline = timeline_make(gpu, 0) };
	struct buffer buffer = buffer_make(gpu, KIB, 5);
	pthread_t threads[] = { thread_start(allocate_on, &busy), thread_start(allocate_on, &busy),
				thread_start(submit_on, &busy) };

	for (int i = 0; i < CHILDREN; i++) {
		pid_t child = fork_checked();

		if (!child) {
			take_apart(&busy, buffer);
			_exit(0);
		}
		assert_child_succeeds(child);
	}
	busy.stop = true;
	for (unsigned i = 0; i < COUNT(threads); i++)
		pthread_join(threads[i], NULL);
	assert_words(buffer.words, KIB, 0, 5);
	assert_computes(gpu, GROUP);
}

/* With copy sharing, the child's submit must not use up the record of what the parent wrote. */
TEST(a_child_that_submits_hides_none_of_its_parents_writes)
{
	need_gpufs(gpu);
	struct buffer from = buffer_make(gpu, LARGE_WORDS, 1),
		      to = buffer_make(gpu, LARGE_WORDS, 0);
	pid_t child = fork_checked();

	if (!child) {
		assert_result(vkQueueSubmit(gpu->queue, 0, NULL, NULL), VK_ERROR_DEVICE_LOST);
		_exit(0);
	}
	assert_child_succeeds(child);
	VkCommandBuffer commands = gpu_begin(gpu);

	vkCmdCopyBuffer(commands, from.handle, to.handle, 1,
			&(VkBufferCopy){ .size = 4 * LARGE_WORDS });
	gpu_finish(gpu, commands);
	assert_words(to.words, LARGE_WORDS, 0, 1);
}

TEST(a_child_makes_a_device_of_its_own)
{
	need_gpufs(gpu);
	pid_t child = fork_checked();

	if (!child) {
		gpu->lost = true;
		gpu_reopen(gpu, NULL);
		assert_computes(gpu, LARGE_WORDS);
		gpu_close(gpu);
		_exit(0);
	}
	assert_child_succeeds(child);
	assert_computes(gpu, GROUP);
}
