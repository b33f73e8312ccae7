/* Tests that threads and devices work side by side, and that one's wait holds up no other. */
#include "suite.h"

#include "kit/frame.h"

#define THREADS 4
#define ROUNDS 50

/* cmocka's assertions belong to the main thread, so the others only leave results here. */
struct task {
	pthread_t thread;
	struct gpu *gpu;
	VkSemaphore timeline;
	VkFence fence;
	uint32_t index, result;
	_Atomic bool returned;
};

static pthread_mutex_t queue_lock = PTHREAD_MUTEX_INITIALIZER;

static void start(struct task *task, void *(*body)(void *))
{
	assert_int_equal(pthread_create(&task->thread, NULL, body, task), 0);
}

static uint32_t join(struct task *task)
{
	assert_int_equal(pthread_join(task->thread, NULL), 0);
	return task->result;
}

static void *wait_for_fence(void *argument)
{
	struct task *task = argument;

	task->result = vkWaitForFences(task->gpu->device, 1, &task->fence, VK_TRUE, PATIENCE);
	task->returned = true;
	return NULL;
}

static void *wait_for_timeline(void *argument)
{
	struct task *task = argument;

	task->result = timeline_wait(task->gpu, task->timeline, task->index + 1, PATIENCE);
	task->returned = true;
	return NULL;
}

static void *wait_for_idle_queue(void *argument)
{
	struct task *task = argument;

	task->result = vkQueueWaitIdle(task->gpu->queue);
	task->returned = true;
	return NULL;
}

/* A compile and many round trips, which also gives a waiting thread the time to fall asleep. */
static void work_meanwhile(struct gpu *gpu)
{
	struct frame frame = frame_make(gpu, 1);

	for (int i = 0; i < ROUNDS; i++)
		frame_run(&frame);
	assert_words(frame.counters.words, GROUP, ROUNDS, 0);
}

TEST(a_fence_is_waited_for_before_another_thread_submits_it)
{
	static struct task waiter;

	/* The layer takes the wait for a use of the fence that the submission must exclude. */
	gpu->excused = "UNASSIGNED-Threading-MultipleThreads";
	waiter = (struct task){ .gpu = gpu, .fence = MAKE(gpu, Fence, FENCE) };
	start(&waiter, wait_for_fence);
	work_meanwhile(gpu);
	assert_false(waiter.returned);
	gpu_submit(gpu, (struct submission){ .fence = waiter.fence });
	assert_int_equal(join(&waiter), VK_SUCCESS);
}

TEST(waits_before_their_signals_hold_up_no_other_thread)
{
	static struct task waiters[THREADS];
	VkSemaphore timeline = timeline_make(gpu, 0);

	for (uint32_t i = 0; i < THREADS; i++) {
		waiters[i] = (struct task){ .gpu = gpu, .timeline = timeline, .index = i };
		start(&waiters[i], wait_for_timeline);
	}
	work_meanwhile(gpu);
	for (uint32_t i = 0; i < THREADS; i++) {
		assert_false(waiters[i].returned);
		if (i < THREADS / 2)
			timeline_signal(gpu, timeline, i + 1);
		else
			gpu_submit(gpu, (struct submission){ .signal = timeline,
							     .signal_value = i + 1 });
		assert_int_equal(join(&waiters[i]), VK_SUCCESS);
	}
}

TEST(a_wait_for_a_held_queue_lets_another_thread_release_it)
{
	static struct task waiter;
	VkSemaphore gate = timeline_make(gpu, 0);

	waiter = (struct task){ .gpu = gpu };
	gpu_submit(gpu, (struct submission){ .wait = gate, .wait_value = 1 });
	start(&waiter, wait_for_idle_queue);
	for (int i = 0; i < 10; i++)
		kernel_make(gpu, NULL);
	assert_false(waiter.returned);
	timeline_signal(gpu, gate, 1);
	assert_int_equal(join(&waiter), VK_SUCCESS);
}

/* Shares only the device and its queue with the other threads. */
static void *count_on_shared_device(void *argument)
{
	struct task *task = argument;
	struct gpu *gpu = task->gpu;
	struct kernel add = kernel_make(gpu, NULL);
	VkCommandPool pool = command_pool_make(gpu, 0);
	VkCommandBuffer commands = commands_make(gpu, pool, PRIMARY);
	VkFence fence = MAKE(gpu, Fence, FENCE);
	struct buffer sums = buffer_make(gpu, GROUP, 0);

	for (int round = 0; round < ROUNDS; round++) {
		struct buffer next = buffer_make(gpu, GROUP, 0);

		commands_begin(commands, 0);
		kernel_dispatch(commands, &add, kernel_set(gpu, &add, sums.handle, next.handle),
				task->index + 1, 1);
		commands_end(commands);
		pthread_mutex_lock(&queue_lock);
		gpu_submit(gpu, (struct submission){ commands, .fence = fence });
		pthread_mutex_unlock(&queue_lock);
		fence_consume(gpu, fence);
		CHECK(vkResetCommandPool(gpu->device, pool, 0));
		buffer_destroy(gpu, sums);
		sums = next;
	}
	task->result = sums.words[GROUP - 1];
	return NULL;
}

static void *count_on_own_device(void *argument)
{
	struct task *task = argument;
	struct gpu gpu;

	gpu_open(&gpu, NULL);
	struct frame frame = frame_make(&gpu, task->index + 1);
	for (int round = 0; round < ROUNDS; round++)
		frame_run(&frame);
	task->result = frame.counters.words[GROUP - 1];
	gpu_close(&gpu);
	return NULL;
}

static void count_in_threads(struct gpu *gpu, void *(*body)(void *))
{
	struct task tasks[THREADS];

	for (uint32_t i = 0; i < THREADS; i++) {
		tasks[i] = (struct task){ .gpu = gpu, .index = i };
		start(&tasks[i], body);
	}
	for (uint32_t i = 0; i < THREADS; i++)
		join(&tasks[i]);
	for (uint32_t i = 0; i < THREADS; i++)
		assert_int_equal(tasks[i].result, ROUNDS * (i + 1));
}

TEST(threads_share_a_device)
{
	count_in_threads(gpu, count_on_shared_device);
}

TEST(threads_have_a_device_each)
{
	count_in_threads(gpu, count_on_own_device);
}

TEST(a_held_device_does_not_hold_another)
{
	static struct gpu other;
	VkSemaphore gate = timeline_make(gpu, 0);

	gpu_submit(gpu, (struct submission){ .wait = gate, .wait_value = 1, .fence = gpu->fence });
	gpu_open(&other, NULL);
	work_meanwhile(&other);
	gpu_close(&other);
	assert_result(vkGetFenceStatus(gpu->device, gpu->fence), VK_NOT_READY);
	timeline_signal(gpu, gate, 1);
	fence_consume(gpu, gpu->fence);
}
