/* Calls that wait for the device hold up no other call, however many they are. */
#include <unistd.h>

#include "common.h"

#define WAITERS 100

struct wait {
	struct gpu *gpu;
	VkQueryPool timestamps;
	_Atomic uint32_t started, finished;
};

/* Half of the replies are too long for a slot. */
static void *await_timestamps(void *argument)
{
	struct wait *wait = argument;

	assert_timestamps(wait->gpu, wait->timestamps, wait->started++ % 2 ? 1 : 1000);
	wait->finished++;
	return NULL;
}

TEST(a_hundred_threads_wait_for_queries_while_another_allocates_and_compiles)
{
	VkSemaphore gate = timeline_make(gpu, 0);
	VkCommandBuffer commands;
	struct wait wait = { .gpu = gpu, .timestamps = timestamps_make(gpu, 1000, &commands) };
	pthread_t waiters[WAITERS];

	gpu_run(gpu, commands);
	vkResetQueryPool(gpu->device, wait.timestamps, 0, 1000);
	gpu_submit(gpu, (struct submission){ .commands = commands, .wait = gate, .wait_value = 1 });
	for (int i = 0; i < WAITERS; i++)
		waiters[i] = thread_start(await_timestamps, &wait);
	while (wait.started < WAITERS)
		usleep(1000);
	for (int round = 0; round < 20; round++) {
		buffer_destroy(gpu, buffer_make(gpu, LARGE_WORDS, 0));
		kernel_make(gpu, NULL);
	}
	assert_int_equal(wait.finished, 0);
	timeline_signal(gpu, gate, 1);
	for (int i = 0; i < WAITERS; i++)
		pthread_join(waiters[i], NULL);
	assert_int_equal(wait.finished, WAITERS);
}
