/* Runs the frame of a program that makes its command buffers and descriptor sets anew each time. */
#include "frame.h"

#include "commands.h"

struct frame frame_make(struct gpu *gpu, uint32_t dispatches)
{
	return (struct frame){
		.gpu = gpu,
		.kernel = kernel_make(gpu, NULL),
		.counters = buffer_make(gpu, GROUP, 0),
		.commands = command_pool_make(gpu, 0),
		.descriptors = descriptor_pool_make(gpu, dispatches, 2 * dispatches, 0),
		.dispatches = dispatches,
	};
}

void frame_run(const struct frame *frame)
{
	const struct gpu *gpu = frame->gpu;
	VkCommandBuffer commands = commands_make(gpu, frame->commands, PRIMARY);

	commands_begin(commands, VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT);
	for (uint32_t i = 0; i < frame->dispatches; i++) {
		VkDescriptorSet set;

		CHECK(sets_allocate(gpu, frame->descriptors, frame->kernel.set_layout, 1, &set));
		set_write(gpu, set, frame->counters.handle, frame->counters.handle);
		kernel_dispatch(commands, &frame->kernel, set, 1, 1);
	}
	CHECK(vkEndCommandBuffer(commands));
	gpu_run(gpu, commands);
	CHECK(vkResetCommandPool(gpu->device, frame->commands, 0));
	CHECK(vkResetDescriptorPool(gpu->device, frame->descriptors, 0));
	vkFreeCommandBuffers(gpu->device, frame->commands, 1, &commands);
}
