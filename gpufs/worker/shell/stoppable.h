/*
 * A dispatch that the host can stop part way, which Vulkan has no call for. The driver is given
 * it in slices, each of which is skipped once a word of memory is set
 * (VK_EXT_conditional_rendering). It is still one submission, and one vkCmdDispatch in a trace.
 */
#pragma once

#include "gpufs/worker/shell/program.h"

/* Starts as zeroes. */
struct stoppable {
	VkBuffer buffer;
	VkDeviceMemory memory;
	_Atomic uint32_t *stop;
	const char *why_not; /* if `stop` is NULL */
};

/* Adds what is needed to the shell's device, if the driver has it. */
void stoppable_enable(VkDeviceCreateInfo *info);
/* In place of vkCmdDispatch. One that is small, or cannot be sliced, is recorded whole. */
bool stoppable_dispatch(struct stoppable *stoppable, struct cmdbuf *cmdbuf,
			const struct program *program, const uint32_t groups[3],
			struct fault *fault);
/* When the command buffer is no longer pending. Leaves zeroes. */
void stoppable_finish(struct stoppable *stoppable);
