/* A Vulkan program whose threads share one device, and each take random steps. */
#include <glob.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "kit/commands.h"
#include "kit/frame.h"
#include "stress.h"

#define THREADS 3
#define STEPS 30
#define STATUS_PATH_BYTES 512

struct program {
	struct gpu gpu;
	struct kernel add;
	pthread_mutex_t queue_lock;
	char context[STATUS_PATH_BYTES]; /* its directory */
};

struct thread {
	struct program *program;
	struct gpu *gpu;
	struct random random;
	VkCommandPool pool;
	VkCommandBuffer commands[3];
	VkDescriptorPool sets;
	VkFence fence;
	char pool_status[STATUS_PATH_BYTES];
	uint64_t resets;
};

/* The first status file under the pattern that has this line. Others come and go meanwhile. */
static void find_status(const char *folder, const char *pattern, const char *key,
			const char *wanted, char found[STATUS_PATH_BYTES])
{
	char path[PATH_MAX], value[VALUE_BYTES];
	glob_t all;

	snprintf(path, sizeof(path), "%s/%s/status", folder, pattern);
	REQUIRE(glob(path, 0, NULL, &all) == 0);
	*found = 0;
	for (size_t i = 0; i < all.gl_pathc && !*found; i++)
		if (read_value(all.gl_pathv[i], key, value) && !strcmp(value, wanted))
			snprintf(found, STATUS_PATH_BYTES, "%s", all.gl_pathv[i]);
	globfree(&all);
	if (!*found)
		give_up("no %s has %s %s", path, key, wanted);
}

static void submit(struct thread *thread, uint32_t count, const VkSubmitInfo *batches)
{
	pthread_mutex_lock(&thread->program->queue_lock);
	CHECK(vkQueueSubmit(thread->gpu->queue, count, batches, thread->fence));
	pthread_mutex_unlock(&thread->program->queue_lock);
}

static VkSubmitInfo batch_of(const VkCommandBuffer *commands)
{
	return (VkSubmitInfo){ STYPE(SUBMIT_INFO), .commandBufferCount = 1,
			       .pCommandBuffers = commands };
}

static VkCommandBuffer begin(struct thread *thread, unsigned index)
{
	commands_begin(thread->commands[index], VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT);
	return thread->commands[index];
}

static void end_and_submit(struct thread *thread, VkCommandBuffer commands)
{
	VkSubmitInfo batch = batch_of(&commands);

	commands_end(commands);
	submit(thread, 1, &batch);
}

/* A few are too large for a slab. */
static uint32_t random_groups(struct thread *thread)
{
	return 1 + random_below(&thread->random, 64) +
	       (random_below(&thread->random, 6) ? 0 : 4200);
}

static void compute(struct thread *thread)
{
	struct gpu *gpu = thread->gpu;
	uint32_t groups = random_groups(thread), step = random_below(&thread->random, 1000);
	uint32_t dispatches = 1 + random_below(&thread->random, groups > 64 ? 2 : 40), sum = 0;
	struct buffer data = buffer_make(gpu, (size_t)groups * GROUP, step);
	VkCommandBuffer commands = begin(thread, 0);
	VkDescriptorSet set;

	CHECK(sets_allocate(gpu, thread->sets, thread->program->add.set_layout, 1, &set));
	set_write(gpu, set, data.handle, data.handle);
	while (dispatches--) {
		uint32_t addend = random_below(&thread->random, 1000);

		kernel_dispatch(commands, &thread->program->add, set, addend, groups);
		sum += addend;
	}
	end_and_submit(thread, commands);
	fence_consume(gpu, thread->fence);
	require_words("compute", data.words, (size_t)groups * GROUP, sum, step);
	CHECK(vkResetDescriptorPool(gpu->device, thread->sets, 0));
	buffer_destroy(gpu, data);
}

/* An event says that the first batch is done, and it is recorded anew while the third waits. */
static void reuse_a_finished_batch(struct thread *thread)
{
	struct gpu *gpu = thread->gpu;
	uint32_t value = random_below(&thread->random, INT32_MAX);
	struct buffer from = buffer_make(gpu, GROUP, 0), to = buffer_make(gpu, GROUP, 0);
	VkEvent filled = MAKE(gpu, Event, EVENT);
	VkSemaphore gate = timeline_make(gpu, 0);
	VkTimelineSemaphoreSubmitInfo values = { STYPE(TIMELINE_SEMAPHORE_SUBMIT_INFO),
						 .waitSemaphoreValueCount = 1,
						 .pWaitSemaphoreValues = &(uint64_t){ 1 } };
	VkPipelineStageFlags all = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
	VkSubmitInfo batches[3];
	VkResult result;

	vkCmdFillBuffer(begin(thread, 0), from.handle, 0, VK_WHOLE_SIZE, value);
	vkCmdSetEvent(begin(thread, 1), filled, all);
	vkCmdCopyBuffer(begin(thread, 2), from.handle, to.handle, 1,
			&(VkBufferCopy){ .size = sizeof(uint32_t) * GROUP });
	for (unsigned i = 0; i < COUNT(batches); i++) {
		commands_end(thread->commands[i]);
		batches[i] = batch_of(&thread->commands[i]);
	}
	batches[2].pNext = &values;
	batches[2].waitSemaphoreCount = 1;
	batches[2].pWaitSemaphores = &gate;
	batches[2].pWaitDstStageMask = &all;
	submit(thread, COUNT(batches), batches);
	while ((result = vkGetEventStatus(gpu->device, filled)) == VK_EVENT_RESET)
		usleep(200);
	REQUIRE(result == VK_EVENT_SET);
	require_words("the first batch", from.words, GROUP, value, 0);
	require_words("the batch that waits", to.words, GROUP, 0, 0);
	vkCmdFillBuffer(begin(thread, 0), from.handle, 0, VK_WHOLE_SIZE, ~value);
	timeline_signal(gpu, gate, 1);
	fence_consume(gpu, thread->fence);
	require_words("the third batch", to.words, GROUP, value, 0);
	end_and_submit(thread, thread->commands[0]);
	fence_consume(gpu, thread->fence);
	require_words("the new recording", from.words, GROUP, ~value, 0);
	DESTROY(gpu, gate);
	DESTROY(gpu, filled);
	buffer_destroy(gpu, from);
	buffer_destroy(gpu, to);
}

/* A blocking call, whose reply may be too long for a slot. */
static void read_timestamps(struct thread *thread)
{
	struct gpu *gpu = thread->gpu;
	uint64_t times[1000] = { 0 };
	uint32_t count = 1 + random_below(&thread->random, COUNT(times));
	VkQueryPool pool = MAKE(gpu, QueryPool, QUERY_POOL, .queryType = VK_QUERY_TYPE_TIMESTAMP,
				.queryCount = count);
	VkCommandBuffer commands = begin(thread, 0);

	vkResetQueryPool(gpu->device, pool, 0, count);
	for (uint32_t i = 0; i < count; i++)
		vkCmdWriteTimestamp(commands, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, pool, i);
	end_and_submit(thread, commands);
	fence_consume(gpu, thread->fence);
	CHECK(vkGetQueryPoolResults(gpu->device, pool, 0, count, sizeof(times), times,
				    sizeof(*times),
				    VK_QUERY_RESULT_64_BIT | VK_QUERY_RESULT_WAIT_BIT));
	for (uint32_t i = 0; i < count; i++)
		REQUIRE(times[i] && (!i || times[i] >= times[i - 1]));
	DESTROY(gpu, pool);
}

/* The tree shows a call's effect as soon as it has returned. */
static void reset_and_look(struct thread *thread)
{
	begin(thread, 0);
	require_value(thread->pool_status, "recording", "1");
	CHECK(vkResetCommandPool(thread->gpu->device, thread->pool,
				 random_below(&thread->random, 2)));
	REQUIRE(read_number(thread->pool_status, "resets") == ++thread->resets);
	REQUIRE(read_number(thread->pool_status, "initial") == COUNT(thread->commands));
}

static void use_another_device(struct thread *thread)
{
	uint32_t dispatches = 1 + random_below(&thread->random, 8);
	struct gpu other;

	/* Starting a worker costs as much as hundreds of other steps. */
	if (random_below(&thread->random, 6))
		return;
	gpu_open(&other, NULL);
	struct frame frame = frame_make(&other, dispatches);

	frame_run(&frame);
	require_words("another device", frame.counters.words, GROUP, dispatches, 0);
	gpu_close(&other);
}

/* Not through the kit, whose lock a child may inherit held. */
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

static void find_the_device_lost(void *argument)
{
	struct thread *thread = argument;
	const struct gpu *gpu = thread->gpu;

	REQUIRE(map_and_free(gpu, 4 * KIB) == VK_ERROR_DEVICE_LOST);
	REQUIRE(map_and_free(gpu, 2 * MIB) == VK_ERROR_DEVICE_LOST);
	REQUIRE(vkQueueSubmit(gpu->queue, 0, NULL, thread->fence) == VK_ERROR_DEVICE_LOST);
	vkDestroyCommandPool(gpu->device, thread->pool, NULL);
}

static void fork_a_child(struct thread *thread)
{
	in_child(find_the_device_lost, thread);
}

static void *allocate_for_ever(void *gpu)
{
	for (size_t turn = 0;; turn++) {
		CHECK(map_and_free(gpu, turn % 2 ? 2 * MIB : 4 * KIB));
		pthread_testcancel();
	}
	return NULL;
}

static void *wait_for_ever(void *argument)
{
	struct thread *thread = argument;

	vkWaitForFences(thread->gpu->device, 1, &thread->fence, true, UINT64_MAX);
	return NULL;
}

static void cancel_a_thread(struct thread *thread)
{
	thread_cancel(random_below(&thread->random, 4)
			      ? thread_start(allocate_for_ever, thread->gpu)
			      : thread_start(wait_for_ever, thread),
		      &thread->random);
}

static void fail_system_calls(struct thread *thread)
{
	failing_calls_run(thread->gpu, &thread->random);
}

static void thread_prepare(struct thread *thread)
{
	struct gpu *gpu = thread->gpu;
	char name[32];

	thread->pool = command_pool_make(gpu, VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT);
	thread->sets = descriptor_pool_make(gpu, 1, 2, 0);
	thread->fence = MAKE(gpu, Fence, FENCE);
	CHECK(commands_allocate(gpu, thread->pool, PRIMARY, COUNT(thread->commands),
				thread->commands));
	snprintf(name, sizeof(name), "of%d", gettid());
	VkDebugUtilsObjectNameInfoEXT naming = { STYPE(DEBUG_UTILS_OBJECT_NAME_INFO_EXT),
						 .objectType = VK_OBJECT_TYPE_COMMAND_POOL,
						 .objectHandle = (uint64_t)thread->pool,
						 .pObjectName = name };

	CHECK(DEVICE_CALL(gpu, vkSetDebugUtilsObjectNameEXT)(gpu->device, &naming));
	find_status(thread->program->context, "cmdpool/*", "name", name, thread->pool_status);
}

static void *take_steps(void *argument)
{
	static void (*const steps[])(struct thread * thread) = {
		compute,	reuse_a_finished_batch, read_timestamps,
		reset_and_look, use_another_device,	fork_a_child,
		compute,	cancel_a_thread,	fail_system_calls,
	};
	struct thread *thread = argument;

	thread_prepare(thread);
	for (unsigned i = 0; i < STEPS; i++) {
		steps[random_below(&thread->random, COUNT(steps))](thread);
		tallies[VULKAN_STEPS]++;
	}
	compute(thread);
	return NULL;
}

void program_run(struct client *client)
{
	struct program program = { .queue_lock = PTHREAD_MUTEX_INITIALIZER };
	struct thread threads[THREADS];
	pthread_t ids[THREADS];
	char pid[16];

	gpu_open(&program.gpu, NULL);
	program.add = kernel_make(&program.gpu, NULL);
	snprintf(pid, sizeof(pid), "%d", getpid());
	find_status(mount_point, "gpu0/ctx/*", "pid", pid, program.context);
	client->worker = (pid_t)read_number(program.context, "worker");
	*strrchr(program.context, '/') = 0;
	for (unsigned i = 0; i < THREADS; i++) {
		threads[i] = (struct thread){
			.program = &program,
			.gpu = &program.gpu,
			.random = random_from(random_below(&client->random, INT32_MAX)),
		};
		ids[i] = thread_start(take_steps, &threads[i]);
	}
	for (unsigned i = 0; i < THREADS; i++)
		pthread_join(ids[i], NULL);
	client->worker = 0;
	gpu_close(&program.gpu);
}
