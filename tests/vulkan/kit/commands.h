/* Allocating, recording and submitting command buffers. */
#pragma once

#include "gpu.h"

#define PRIMARY VK_COMMAND_BUFFER_LEVEL_PRIMARY
#define SECONDARY VK_COMMAND_BUFFER_LEVEL_SECONDARY

VkResult commands_allocate(const struct gpu *gpu, VkCommandPool pool, VkCommandBufferLevel level,
			   uint32_t count, VkCommandBuffer *commands);
/* The pool owns what this returns. */
VkCommandBuffer commands_make(const struct gpu *gpu, VkCommandPool pool,
			      VkCommandBufferLevel level);
void commands_begin(VkCommandBuffer commands, VkCommandBufferUsageFlags flags);
/* Makes every write so far visible to later commands and to the host. */
void commands_barrier(VkCommandBuffer commands);
/* Ends with a barrier. */
void commands_end(VkCommandBuffer commands);

/* A member that is zero is left out. The values count for timeline semaphores only. */
struct submission {
	VkCommandBuffer commands;
	VkSemaphore wait, signal;
	uint64_t wait_value, signal_value;
	VkFence fence;
	VkQueue queue; /* in place of the gpu's */
};

void gpu_submit(const struct gpu *gpu, struct submission submission);
/* Submits and waits. With NULL, the submission is empty. */
void gpu_run(const struct gpu *gpu, VkCommandBuffer commands);
/* A recording primary, which gpu_finish ends, runs and frees. */
VkCommandBuffer gpu_begin(const struct gpu *gpu);
void gpu_finish(const struct gpu *gpu, VkCommandBuffer commands);

/* The gpu owns what these return. */
VkCommandPool command_pool_make(struct gpu *gpu, VkCommandPoolCreateFlags flags);
VkSemaphore timeline_make(struct gpu *gpu, uint64_t value);

void timeline_signal(const struct gpu *gpu, VkSemaphore timeline, uint64_t value);
VkResult timeline_wait(const struct gpu *gpu, VkSemaphore timeline, uint64_t value,
		       uint64_t timeout);
/* Waits for a fence, and resets it. */
void fence_consume(const struct gpu *gpu, VkFence fence);
