/*
 * A driver for workers under test: lavapipe, made to have the memory and the queues of a real GPU,
 * and to fail a call when it is asked to.
 *
 *   STANDIN=NAME         which GPU; see profile.c
 *   STANDIN_LOG=FILE     appends a line for each allocation, submission and read of uncached memory
 *   STANDIN_READS=allow  such a read is only logged; otherwise it is also a line on standard error
 *   VK_STANDIN_SCRIPT=FILE  named so to reach the workers of a shared mount; a line for each of:
 *
 *     device NAME         a device, whose UUID is its name; one named `old` has only Vulkan 1.0
 *     open PATH           there is no instance unless it can read this,
 *     temporary VARIABLE  or make a file in the folder that this names,
 *     variable NAME       or has this variable,
 *     sync                or may call syncfs
 *     crash vkNAME        that call ends the process
 *     hang vkNAME         that call never returns
 *
 * Inside a worker's sandbox, the log and the watch on dma-bufs need this library in LD_PRELOAD too.
 */
#pragma once

#include <vulkan/vulkan_core.h>

/*
 * A sampler with this maxLod is an order. The next call that its minLod names gives its
 * mipLodBias as the result.
 */
#define STANDIN_ORDER 12345
/* What it says that making any compute pipeline took. */
#define STANDIN_NANOSECONDS 77

enum standin_call {
	STANDIN_NONE,
	STANDIN_AllocateMemory,
	STANDIN_CreateBuffer,
	STANDIN_CreateComputePipelines,
	STANDIN_CreateDescriptorPool,
	STANDIN_CreateQueryPool,
	STANDIN_BindBufferMemory,
	STANDIN_EndCommandBuffer,
	STANDIN_QueueSubmit,
	STANDIN_WaitForFences,
};
