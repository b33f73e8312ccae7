/* Allocates, records and submits command buffers. */
#include "commands.h"

VkResult commands_allocate(const struct gpu *gpu, VkCommandPool pool, VkCommandBufferLevel level,
			   uint32_t count, VkCommandBuffer *commands)
{
	VkCommandBufferAllocateInfo info = {
		STYPE(COMMAND_BUFFER_ALLOCATE_INFO),
		.commandPool = pool,
		.level = level,
		.commandBufferCount = count,
	};

	return vkAllocateCommandBuffers(gpu->device, &info, commands);
}

VkCommandBuffer commands_make(const struct gpu *gpu, VkCommandPool pool, VkCommandBufferLevel level)
{
	VkCommandBuffer commands;

	CHECK(commands_allocate(gpu, pool, level, 1, &commands));
	return commands;
}

void commands_begin(VkCommandBuffer commands, VkCommandBufferUsageFlags flags)
{
	VkCommandBufferInheritanceInfo nothing = { STYPE(COMMAND_BUFFER_INHERITANCE_INFO) };
	VkCommandBufferBeginInfo info = { STYPE(COMMAND_BUFFER_BEGIN_INFO), NULL, flags, &nothing };

	CHECK(vkBeginCommandBuffer(commands, &info));
}

void commands_barrier(VkCommandBuffer commands)
{
	VkMemoryBarrier barrier = {
		STYPE(MEMORY_BARRIER),
		.srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
		.dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT |
				 VK_ACCESS_HOST_READ_BIT,
	};

	vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
			     VK_PIPELINE_STAGE_ALL_COMMANDS_BIT | VK_PIPELINE_STAGE_HOST_BIT, 0, 1,
			     &barrier, 0, NULL, 0, NULL);
}

void commands_end(VkCommandBuffer commands)
{
	commands_barrier(commands);
	CHECK(vkEndCommandBuffer(commands));
}

void gpu_submit(const struct gpu *gpu, struct submission submission)
{
	VkTimelineSemaphoreSubmitInfo values = {
		STYPE(TIMELINE_SEMAPHORE_SUBMIT_INFO),
		.waitSemaphoreValueCount = !!submission.wait,
		.pWaitSemaphoreValues = &submission.wait_value,
		.signalSemaphoreValueCount = !!submission.signal,
		.pSignalSemaphoreValues = &submission.signal_value,
	};
	VkSubmitInfo info = {
		STYPE(SUBMIT_INFO),
		.pNext = submission.wait_value || submission.signal_value ? &values : NULL,
		.waitSemaphoreCount = !!submission.wait,
		.pWaitSemaphores = &submission.wait,
		.pWaitDstStageMask = &(VkPipelineStageFlags){ VK_PIPELINE_STAGE_ALL_COMMANDS_BIT },
		.commandBufferCount = !!submission.commands,
		.pCommandBuffers = &submission.commands,
		.signalSemaphoreCount = !!submission.signal,
		.pSignalSemaphores = &submission.signal,
	};

	CHECK(vkQueueSubmit(submission.queue ?: gpu->queue, 1, &info, submission.fence));
}

void fence_consume(const struct gpu *gpu, VkFence fence)
{
	CHECK(vkWaitForFences(gpu->device, 1, &fence, VK_TRUE, PATIENCE));
	CHECK(vkResetFences(gpu->device, 1, &fence));
}

void gpu_run(const struct gpu *gpu, VkCommandBuffer commands)
{
	gpu_submit(gpu, (struct submission){ commands, .fence = gpu->fence });
	fence_consume(gpu, gpu->fence);
}

VkCommandBuffer gpu_begin(const struct gpu *gpu)
{
	VkCommandBuffer commands = commands_make(gpu, gpu->pool, PRIMARY);

	commands_begin(commands, 0);
	return commands;
}

void gpu_finish(const struct gpu *gpu, VkCommandBuffer commands)
{
	commands_end(commands);
	gpu_run(gpu, commands);
	vkFreeCommandBuffers(gpu->device, gpu->pool, 1, &commands);
}

VkCommandPool command_pool_make(struct gpu *gpu, VkCommandPoolCreateFlags flags)
{
	return MAKE(gpu, CommandPool, COMMAND_POOL, .flags = flags,
		    .queueFamilyIndex = gpu->family);
}

VkSemaphore timeline_make(struct gpu *gpu, uint64_t value)
{
	VkSemaphoreTypeCreateInfo type = {
		STYPE(SEMAPHORE_TYPE_CREATE_INFO),
		.semaphoreType = VK_SEMAPHORE_TYPE_TIMELINE,
		.initialValue = value,
	};

	return MAKE(gpu, Semaphore, SEMAPHORE, .pNext = &type);
}

void timeline_signal(const struct gpu *gpu, VkSemaphore timeline, uint64_t value)
{
	VkSemaphoreSignalInfo info = { STYPE(SEMAPHORE_SIGNAL_INFO), NULL, timeline, value };

	CHECK(vkSignalSemaphore(gpu->device, &info));
}

VkResult timeline_wait(const struct gpu *gpu, VkSemaphore timeline, uint64_t value,
		       uint64_t timeout)
{
	VkSemaphoreWaitInfo info = {
		STYPE(SEMAPHORE_WAIT_INFO),
		.semaphoreCount = 1,
		.pSemaphores = &timeline,
		.pValues = &value,
	};

	return vkWaitSemaphores(gpu->device, &info, timeout);
}
