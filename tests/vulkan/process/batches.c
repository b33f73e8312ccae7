/* A program may reuse a command buffer as soon as it knows, by any means, that it is done. */
#include <stdlib.h>
#include <unistd.h>

#include "common.h"
#include "tree.h"

struct scene {
	VkCommandPool pool; /* has only `fill` */
	VkCommandBuffer fill, tell, hold;
	VkEvent filled, release;
	VkSemaphore gate;
	struct buffer target;
};

static void record_fill(const struct scene *scene, uint32_t value)
{
	commands_begin(scene->fill, VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT);
	vkCmdFillBuffer(scene->fill, scene->target.handle, 0, VK_WHOLE_SIZE, value);
	commands_end(scene->fill);
}

static struct scene scene_make(struct gpu *gpu)
{
	struct scene scene = {
		.pool = command_pool_make(gpu, VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT),
		.tell = gpu_begin(gpu),
		.hold = gpu_begin(gpu),
		.filled = MAKE(gpu, Event, EVENT),
		.release = MAKE(gpu, Event, EVENT),
		.gate = timeline_make(gpu, 0),
		.target = buffer_make(gpu, GROUP, 0),
	};

	scene.fill = commands_make(gpu, scene.pool, PRIMARY);
	record_fill(&scene, 1);
	vkCmdSetEvent(scene.tell, scene.filled, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT);
	commands_end(scene.tell);
	vkCmdWaitEvents(scene.hold, 1, &scene.release, VK_PIPELINE_STAGE_HOST_BIT,
			VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, NULL, 0, NULL, 0, NULL);
	commands_end(scene.hold);
	return scene;
}

static void await_fill(const struct gpu *gpu, const struct scene *scene)
{
	VkResult result;

	while ((result = vkGetEventStatus(gpu->device, scene->filled)) == VK_EVENT_RESET)
		usleep(100);
	assert_result(result, VK_EVENT_SET);
	assert_words(scene->target.words, GROUP, 1, 0);
}

/* The third batch waits for the gate, and has `hold`. */
static void submit_three_batches(const struct gpu *gpu, const struct scene *scene)
{
	VkCommandBuffer each[] = { scene->fill, scene->tell, scene->hold };
	VkCommandBufferSubmitInfo commands[COUNT(each)];
	VkSubmitInfo2 batches[COUNT(each)];
	VkSemaphoreSubmitInfo gate = { STYPE(SEMAPHORE_SUBMIT_INFO), .semaphore = scene->gate,
				       .value = 1,
				       .stageMask = VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT };

	for (unsigned i = 0; i < COUNT(each); i++) {
		commands[i] = (VkCommandBufferSubmitInfo){ STYPE(COMMAND_BUFFER_SUBMIT_INFO),
							   .commandBuffer = each[i] };
		batches[i] =
			(VkSubmitInfo2){ STYPE(SUBMIT_INFO_2), .waitSemaphoreInfoCount = i == 2,
					 .pWaitSemaphoreInfos = &gate, .commandBufferInfoCount = 1,
					 .pCommandBufferInfos = &commands[i] };
	}
	CHECK(vkSetEvent(gpu->device, scene->release));
	CHECK(vkQueueSubmit2(gpu->queue, COUNT(batches), batches, gpu->fence));
}

static void assert_runs_again(const struct gpu *gpu, const struct scene *scene)
{
	gpu_run(gpu, scene->fill);
	assert_words(scene->target.words, GROUP, 2, 0);
}

TEST(a_finished_batch_is_not_pending_while_a_later_one_waits_even_if_strict)
{
	setenv("VKFS_STRICT", "1", true);
	gpu_reopen(gpu, NULL);
	struct scene scene = scene_make(gpu);
	struct node fill = NODE(gpu, COMMAND_BUFFER, scene.fill);
	struct node hold = NODE(gpu, COMMAND_BUFFER, scene.hold);

	submit_three_batches(gpu, &scene);
	await_fill(gpu, &scene);
	record_fill(&scene, 2);
	assert_status(&fill, "state", "executable");
	assert_status(&hold, "state", "pending");
	assert_result(vkGetFenceStatus(gpu->device, gpu->fence), VK_NOT_READY);
	timeline_signal(gpu, scene.gate, 1);
	fence_consume(gpu, gpu->fence);
	assert_status(&hold, "state", "executable");
	assert_runs_again(gpu, &scene);
}

static void begin_again(struct gpu *gpu, struct scene *scene)
{
}

static void reset_buffer(struct gpu *gpu, struct scene *scene)
{
	CHECK(vkResetCommandBuffer(scene->fill, 0));
}

static void reset_pool(struct gpu *gpu, struct scene *scene)
{
	CHECK(vkResetCommandPool(gpu->device, scene->pool, 0));
}

static void free_buffer(struct gpu *gpu, struct scene *scene)
{
	vkFreeCommandBuffers(gpu->device, scene->pool, 1, &scene->fill);
	scene->fill = commands_make(gpu, scene->pool, PRIMARY);
}

static void destroy_pool(struct gpu *gpu, struct scene *scene)
{
	DESTROY(gpu, scene->pool);
	scene->fill = commands_make(gpu, gpu->pool, PRIMARY);
}

TEST(a_finished_buffer_is_reused_while_the_rest_of_its_batch_runs)
{
	void (*const ways[])(struct gpu * gpu, struct scene * scene) = { begin_again, reset_buffer,
									 reset_pool, free_buffer,
									 destroy_pool };

	for (unsigned i = 0; i < COUNT(ways); i++) {
		struct scene scene = scene_make(gpu);
		VkCommandBuffer all[] = { scene.fill, scene.tell, scene.hold };
		VkSubmitInfo batch = { STYPE(SUBMIT_INFO), .commandBufferCount = COUNT(all),
				       .pCommandBuffers = all };

		CHECK(vkQueueSubmit(gpu->queue, 1, &batch, gpu->fence));
		await_fill(gpu, &scene);
		ways[i](gpu, &scene);
		record_fill(&scene, 2);
		CHECK(vkSetEvent(gpu->device, scene.release));
		fence_consume(gpu, gpu->fence);
		/* The end of the old submission must not use up the new recording. */
		struct node fill = NODE(gpu, COMMAND_BUFFER, scene.fill);

		assert_status(&fill, "state", "executable");
		assert_runs_again(gpu, &scene);
	}
}
