/* Tests fences, events and semaphores from one thread. */
#include "suite.h"

#define BRIEFLY 2000000 /* ns, for waits that nothing can end but their timeout */

/* A finished recording that copies the first word of `from` to `to`. */
static VkCommandBuffer record_copy(struct gpu *gpu, struct buffer from, struct buffer to)
{
	VkCommandBuffer commands = gpu_begin(gpu);

	vkCmdCopyBuffer(commands, from.handle, to.handle, 1, &(VkBufferCopy){ .size = 4 });
	commands_end(commands);
	return commands;
}

static uint64_t timeline_value(struct gpu *gpu, VkSemaphore timeline)
{
	uint64_t value;

	CHECK(vkGetSemaphoreCounterValue(gpu->device, timeline, &value));
	return value;
}

TEST(a_fence_follows_its_creation_resets_and_submissions)
{
	VkFence fence = MAKE(gpu, Fence, FENCE, .flags = VK_FENCE_CREATE_SIGNALED_BIT);

	for (int round = 0; round < 100; round++) {
		assert_result(vkGetFenceStatus(gpu->device, fence), VK_SUCCESS);
		assert_result(vkWaitForFences(gpu->device, 1, &fence, VK_TRUE, 0), VK_SUCCESS);
		CHECK(vkResetFences(gpu->device, 1, &fence));
		assert_result(vkGetFenceStatus(gpu->device, fence), VK_NOT_READY);
		CHECK(vkQueueSubmit(gpu->queue, 0, NULL, fence));
		CHECK(vkWaitForFences(gpu->device, 1, &fence, VK_TRUE, UINT64_MAX));
	}
}

TEST(a_wait_for_held_work_times_out)
{
	VkSemaphore gate = timeline_make(gpu, 0);

	assert_result(vkWaitForFences(gpu->device, 1, &gpu->fence, VK_TRUE, BRIEFLY), VK_TIMEOUT);
	gpu_submit(gpu, (struct submission){ .wait = gate, .wait_value = 1, .fence = gpu->fence });
	assert_result(vkWaitForFences(gpu->device, 1, &gpu->fence, VK_TRUE, 0), VK_TIMEOUT);
	assert_result(vkWaitForFences(gpu->device, 1, &gpu->fence, VK_TRUE, BRIEFLY), VK_TIMEOUT);
	assert_result(vkGetFenceStatus(gpu->device, gpu->fence), VK_NOT_READY);
	timeline_signal(gpu, gate, 1);
	fence_consume(gpu, gpu->fence);
}

TEST(fences_are_waited_for_any_or_all)
{
	VkSemaphore gate = timeline_make(gpu, 0);
	VkFence fences[] = { MAKE(gpu, Fence, FENCE), MAKE(gpu, Fence, FENCE) };

	gpu_submit(gpu, (struct submission){ .wait = gate, .wait_value = 1, .fence = fences[1] });
	gpu_submit(gpu, (struct submission){ .wait = gate, .wait_value = 2, .fence = fences[0] });
	assert_result(vkWaitForFences(gpu->device, 2, fences, VK_FALSE, BRIEFLY), VK_TIMEOUT);
	timeline_signal(gpu, gate, 1);
	assert_result(vkWaitForFences(gpu->device, 2, fences, VK_FALSE, PATIENCE), VK_SUCCESS);
	assert_result(vkWaitForFences(gpu->device, 2, fences, VK_TRUE, BRIEFLY), VK_TIMEOUT);
	timeline_signal(gpu, gate, 2);
	assert_result(vkWaitForFences(gpu->device, 2, fences, VK_TRUE, PATIENCE), VK_SUCCESS);
}

TEST(polling_a_fence_is_enough_to_see_the_result)
{
	struct buffer from = buffer_make(gpu, 1, 0), to = buffer_make(gpu, 1, 0);
	VkResult status;

	from.words[0] = 42;
	gpu_submit(gpu, (struct submission){ record_copy(gpu, from, to), .fence = gpu->fence });
	do
		status = vkGetFenceStatus(gpu->device, gpu->fence);
	while (status == VK_NOT_READY);
	assert_result(status, VK_SUCCESS);
	assert_int_equal(to.words[0], 42);
}

TEST(an_idle_queue_or_device_has_finished_its_work)
{
	struct buffer from = buffer_make(gpu, 1, 0), to = buffer_make(gpu, 1, 0);
	VkCommandBuffer copy = record_copy(gpu, from, to);

	for (uint32_t round = 1; round <= 20; round++) {
		from.words[0] = round;
		gpu_submit(gpu, (struct submission){ copy, .fence = gpu->fence });
		CHECK(round % 2 ? vkQueueWaitIdle(gpu->queue) : vkDeviceWaitIdle(gpu->device));
		assert_int_equal(to.words[0], round);
		assert_result(vkGetFenceStatus(gpu->device, gpu->fence), VK_SUCCESS);
		CHECK(vkResetFences(gpu->device, 1, &gpu->fence));
	}
}

TEST(an_event_is_set_and_reset_from_both_sides)
{
	VkEvent event = MAKE(gpu, Event, EVENT);

	assert_result(vkGetEventStatus(gpu->device, event), VK_EVENT_RESET);
	CHECK(vkSetEvent(gpu->device, event));
	assert_result(vkGetEventStatus(gpu->device, event), VK_EVENT_SET);

	VkCommandBuffer commands = gpu_begin(gpu);
	vkCmdResetEvent(commands, event, VK_PIPELINE_STAGE_TRANSFER_BIT);
	gpu_finish(gpu, commands);
	assert_result(vkGetEventStatus(gpu->device, event), VK_EVENT_RESET);

	commands = gpu_begin(gpu);
	vkCmdSetEvent(commands, event, VK_PIPELINE_STAGE_TRANSFER_BIT);
	gpu_finish(gpu, commands);
	assert_result(vkGetEventStatus(gpu->device, event), VK_EVENT_SET);
	CHECK(vkResetEvent(gpu->device, event));
	assert_result(vkGetEventStatus(gpu->device, event), VK_EVENT_RESET);
}

TEST(an_event_orders_two_commands)
{
	struct buffer from = buffer_make(gpu, 1, 0), to = buffer_make(gpu, 1, 0);
	VkEvent event = MAKE(gpu, Event, EVENT);
	VkMemoryBarrier2 barrier = {
		STYPE(MEMORY_BARRIER_2),
		.srcStageMask = VK_PIPELINE_STAGE_2_TRANSFER_BIT,
		.srcAccessMask = VK_ACCESS_2_TRANSFER_WRITE_BIT,
		.dstStageMask = VK_PIPELINE_STAGE_2_TRANSFER_BIT,
		.dstAccessMask = VK_ACCESS_2_TRANSFER_READ_BIT,
	};
	VkDependencyInfo dependency = { STYPE(DEPENDENCY_INFO), .memoryBarrierCount = 1,
					.pMemoryBarriers = &barrier };
	VkCommandBuffer commands = gpu_begin(gpu);

	vkCmdFillBuffer(commands, from.handle, 0, 4, 8);
	vkCmdSetEvent2(commands, event, &dependency);
	vkCmdWaitEvents2(commands, 1, &event, &dependency);
	vkCmdCopyBuffer(commands, from.handle, to.handle, 1, &(VkBufferCopy){ .size = 4 });
	gpu_finish(gpu, commands);
	assert_int_equal(to.words[0], 8);
}

TEST(a_binary_semaphore_chains_submissions_again_and_again)
{
	struct buffer a = buffer_make(gpu, 1, 0), b = buffer_make(gpu, 1, 0),
		      c = buffer_make(gpu, 1, 0);
	VkCommandBuffer first = record_copy(gpu, a, b), second = record_copy(gpu, b, c);
	VkSemaphore link = MAKE(gpu, Semaphore, SEMAPHORE);

	for (uint32_t round = 1; round <= 20; round++) {
		a.words[0] = round;
		gpu_submit(gpu, (struct submission){ first, .signal = link });
		gpu_submit(gpu, (struct submission){ second, .wait = link, .fence = gpu->fence });
		fence_consume(gpu, gpu->fence);
		assert_int_equal(c.words[0], round);
	}
}

TEST(a_timeline_holds_all_64_bits)
{
	const uint64_t start = (1ull << 32) - 1;
	VkSemaphore timeline = timeline_make(gpu, start);

	assert_int_equal(timeline_value(gpu, timeline), start);
	assert_result(timeline_wait(gpu, timeline, start, 0), VK_SUCCESS);
	assert_result(timeline_wait(gpu, timeline, start + 1, BRIEFLY), VK_TIMEOUT);
	timeline_signal(gpu, timeline, start + 2);
	assert_int_equal(timeline_value(gpu, timeline), start + 2);
	gpu_submit(gpu, (struct submission){ .signal = timeline, .signal_value = start + 9 });
	assert_result(timeline_wait(gpu, timeline, start + 9, PATIENCE), VK_SUCCESS);
	assert_result(timeline_wait(gpu, timeline, start + 5, 0), VK_SUCCESS);
	assert_int_equal(timeline_value(gpu, timeline), start + 9);
}

TEST(timelines_are_waited_for_any_or_all)
{
	VkSemaphore timelines[] = { timeline_make(gpu, 0), timeline_make(gpu, 0) };
	VkSemaphoreWaitInfo all = { STYPE(SEMAPHORE_WAIT_INFO), .semaphoreCount = 2,
				    .pSemaphores = timelines, .pValues = (uint64_t[]){ 3, 4 } };
	VkSemaphoreWaitInfo any = all;

	any.flags = VK_SEMAPHORE_WAIT_ANY_BIT;
	assert_result(vkWaitSemaphores(gpu->device, &any, 0), VK_TIMEOUT);
	timeline_signal(gpu, timelines[1], 4);
	assert_result(vkWaitSemaphores(gpu->device, &any, PATIENCE), VK_SUCCESS);
	assert_result(vkWaitSemaphores(gpu->device, &all, BRIEFLY), VK_TIMEOUT);
	timeline_signal(gpu, timelines[0], 3);
	assert_result(vkWaitSemaphores(gpu->device, &all, PATIENCE), VK_SUCCESS);
}

TEST(each_batch_of_a_submission_signals_on_its_own)
{
	struct buffer from = buffer_make(gpu, 1, 0), to = buffer_make(gpu, 1, 0);
	VkSemaphore gate = timeline_make(gpu, 0), done = timeline_make(gpu, 0);
	VkCommandBufferSubmitInfo copy = { STYPE(COMMAND_BUFFER_SUBMIT_INFO),
					   .commandBuffer = record_copy(gpu, from, to) };
	VkSemaphoreSubmitInfo steps[] = {
		{ STYPE(SEMAPHORE_SUBMIT_INFO), NULL, done, 1,
		  VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT },
		{ STYPE(SEMAPHORE_SUBMIT_INFO), NULL, gate, 1,
		  VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT },
		{ STYPE(SEMAPHORE_SUBMIT_INFO), NULL, done, 2,
		  VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT },
	};
	VkSubmitInfo2 batches[] = {
		{ STYPE(SUBMIT_INFO_2), .commandBufferInfoCount = 1, .pCommandBufferInfos = &copy,
		  .signalSemaphoreInfoCount = 1, .pSignalSemaphoreInfos = &steps[0] },
		{ STYPE(SUBMIT_INFO_2), .waitSemaphoreInfoCount = 1,
		  .pWaitSemaphoreInfos = &steps[1], .signalSemaphoreInfoCount = 1,
		  .pSignalSemaphoreInfos = &steps[2] },
	};

	from.words[0] = 6;
	CHECK(vkQueueSubmit2(gpu->queue, COUNT(batches), batches, gpu->fence));
	CHECK(timeline_wait(gpu, done, 1, PATIENCE));
	assert_int_equal(to.words[0], 6);
	assert_result(timeline_wait(gpu, done, 2, BRIEFLY), VK_TIMEOUT);
	timeline_signal(gpu, gate, 1);
	fence_consume(gpu, gpu->fence);
	assert_result(timeline_wait(gpu, done, 2, PATIENCE), VK_SUCCESS);
}

TEST(held_work_sees_what_the_host_wrote_before_it_signalled)
{
	struct buffer from = buffer_make(gpu, 1, 0), to = buffer_make(gpu, 1, 0);
	VkSemaphore timeline = timeline_make(gpu, 0);
	VkCommandBuffer commands = gpu_begin(gpu);
	VkMemoryBarrier from_host = { STYPE(MEMORY_BARRIER), NULL, VK_ACCESS_HOST_WRITE_BIT,
				      VK_ACCESS_TRANSFER_READ_BIT };

	vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_HOST_BIT, VK_PIPELINE_STAGE_TRANSFER_BIT,
			     0, 1, &from_host, 0, NULL, 0, NULL);
	vkCmdCopyBuffer(commands, from.handle, to.handle, 1, &(VkBufferCopy){ .size = 4 });
	commands_end(commands);
	gpu_submit(gpu, (struct submission){ commands, timeline, timeline, 1, 2 });
	assert_result(timeline_wait(gpu, timeline, 2, BRIEFLY), VK_TIMEOUT);
	from.words[0] = 11;
	timeline_signal(gpu, timeline, 1);
	CHECK(timeline_wait(gpu, timeline, 2, PATIENCE));
	assert_int_equal(to.words[0], 11);
}

/* lavapipe's own vkQueueSubmit would not return here until the gate is open. */
TEST(a_submission_that_blocks_in_the_driver_holds_up_no_other_call)
{
	need_gpufs(gpu);
	need_no_layer(gpu);
	struct buffer from = buffer_make(gpu, 1, 0), to = buffer_make(gpu, 1, 0);
	VkEvent gate = MAKE(gpu, Event, EVENT);
	VkSemaphore chain = MAKE(gpu, Semaphore, SEMAPHORE);
	VkCommandBuffer held = gpu_begin(gpu);

	vkCmdWaitEvents(held, 1, &gate, VK_PIPELINE_STAGE_HOST_BIT,
			VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, NULL, 0, NULL, 0, NULL);
	vkCmdFillBuffer(held, from.handle, 0, 4, 42);
	commands_end(held);
	gpu_submit(gpu, (struct submission){ held, .signal = chain });
	gpu_submit(gpu, (struct submission){ .wait = chain });
	gpu_submit(gpu, (struct submission){ record_copy(gpu, from, to), .fence = gpu->fence });
	assert_result(vkGetEventStatus(gpu->device, gate), VK_EVENT_RESET);
	CHECK(vkSetEvent(gpu->device, gate));
	fence_consume(gpu, gpu->fence);
	assert_int_equal(to.words[0], 42);
}

TEST(a_timeline_is_signalled_by_the_host_or_destroyed_as_soon_as_a_value_is_seen)
{
	for (int round = 0; round < 300; round++) {
		VkSemaphore timeline = timeline_make(gpu, 0);

		gpu_submit(gpu, (struct submission){ .signal = timeline, .signal_value = 1 });
		CHECK(timeline_wait(gpu, timeline, 1, PATIENCE));
		timeline_signal(gpu, timeline, 2);
		gpu_submit(gpu, (struct submission){ .wait = timeline,
						     .wait_value = 2,
						     .signal = timeline,
						     .signal_value = 3 });
		CHECK(timeline_wait(gpu, timeline, 3, PATIENCE));
		assert_int_equal(timeline_value(gpu, timeline), 3);
		CHECK(vkQueueWaitIdle(gpu->queue));
		DESTROY(gpu, timeline);
	}
}
