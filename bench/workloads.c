/* One batch of each kind of work that the benchmark times. */
#include "workloads.h"

#include <string.h>

#include "kit/commands.h"

#define LARGE (64 * MIB)
/* So many times, lavapipe adds so many words in about 20 ms on two cores. */
#define JOB_DISPATCHES 2
#define JOB_WORDS (2 * MIB)

static uint32_t submit(struct bench *bench)
{
	for (int i = 0; i < 50; i++)
		gpu_run(&bench->gpu, bench->commands);
	return 50;
}

static void prepare_dispatch(struct bench *bench, uint32_t words, uint32_t count)
{
	struct gpu *gpu = &bench->gpu;

	bench->buffer = buffer_make(gpu, words, 1);
	bench->set =
		kernel_set(gpu, &bench->frame.kernel, bench->buffer.handle, bench->buffer.handle);
	bench->commands = gpu_begin(gpu);
	kernel_bind(bench->commands, &bench->frame.kernel, bench->set, 1);
	for (uint32_t i = 0; i < count; i++) {
		if (i)
			commands_barrier(bench->commands);
		vkCmdDispatch(bench->commands, words / GROUP, 1, 1);
	}
	commands_end(bench->commands);
}

static void prepare_small(struct bench *bench)
{
	prepare_dispatch(bench, GROUP, 1);
}

static void prepare_job(struct bench *bench)
{
	prepare_dispatch(bench, JOB_WORDS, JOB_DISPATCHES);
}

static uint32_t job(struct bench *bench)
{
	gpu_run(&bench->gpu, bench->commands);
	if (!bench->gpu.cannot_map &&
	    bench->buffer.words[0] != (bench->batches + 1) * JOB_DISPATCHES)
		give_up("the job did not run");
	return 1;
}

static uint32_t allocate(struct bench *bench)
{
	const uint32_t rounds = 4000;
	VkCommandBuffer buffers[16];

	for (uint32_t i = 0; i < rounds; i++) {
		CHECK(commands_allocate(&bench->gpu, bench->frame.commands, PRIMARY, COUNT(buffers),
					buffers));
		vkFreeCommandBuffers(bench->gpu.device, bench->frame.commands, COUNT(buffers),
				     buffers);
	}
	gpu_run(&bench->gpu, NULL);
	return rounds * COUNT(buffers);
}

static void prepare_recording(struct bench *bench)
{
	bench->commands = commands_make(&bench->gpu, bench->frame.commands, PRIMARY);
}

static void record_fills(struct bench *bench, uint32_t count)
{
	commands_begin(bench->commands, VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT);
	for (uint32_t i = 0; i < count; i++)
		vkCmdFillBuffer(bench->commands, bench->frame.counters.handle, 4 * (i % GROUP), 4,
				i);
	CHECK(vkEndCommandBuffer(bench->commands));
}

static uint32_t record(struct bench *bench)
{
	const uint32_t rounds = 2000;

	for (uint32_t i = 0; i < rounds; i++) {
		record_fills(bench, 32);
		CHECK(vkResetCommandPool(bench->gpu.device, bench->frame.commands, 0));
	}
	gpu_run(&bench->gpu, NULL);
	return rounds;
}

static uint32_t commands(struct bench *bench)
{
	const uint32_t count = 50000;

	record_fills(bench, count);
	gpu_run(&bench->gpu, bench->commands);
	CHECK(vkResetCommandPool(bench->gpu.device, bench->frame.commands, 0));
	return count;
}

static uint32_t sets(struct bench *bench)
{
	const struct frame *frame = &bench->frame;
	const uint32_t rounds = 100;

	for (uint32_t round = 0; round < rounds; round++) {
		for (uint32_t i = 0; i < FRAME_DISPATCHES; i++) {
			CHECK(sets_allocate(frame->gpu, frame->descriptors,
					    frame->kernel.set_layout, 1, &bench->set));
			set_write(frame->gpu, bench->set, frame->counters.handle,
				  frame->counters.handle);
		}
		CHECK(vkResetDescriptorPool(bench->gpu.device, frame->descriptors, 0));
	}
	gpu_run(&bench->gpu, NULL);
	return rounds * FRAME_DISPATCHES;
}

static uint32_t frame(struct bench *bench)
{
	frame_run(&bench->frame);
	if (!bench->gpu.cannot_map &&
	    bench->frame.counters.words[0] != (bench->batches + 1) * FRAME_DISPATCHES)
		give_up("a frame lost dispatches");
	return 1;
}

/* Without the kit's list of owned objects, which would cost as much as the driver does. */
static void cycle_buffer(const struct gpu *gpu)
{
	VkBufferCreateInfo info = { STYPE(BUFFER_CREATE_INFO), .size = 64 * KIB,
				    .usage = VK_BUFFER_USAGE_STORAGE_BUFFER_BIT };
	VkMemoryRequirements needs;
	VkDeviceMemory memory;
	VkBuffer buffer;

	CHECK(vkCreateBuffer(gpu->device, &info, NULL, &buffer));
	vkGetBufferMemoryRequirements(gpu->device, buffer, &needs);
	VkMemoryAllocateInfo allocation = { STYPE(MEMORY_ALLOCATE_INFO), NULL, needs.size,
					    memory_type_mapped(gpu, needs.memoryTypeBits) };
	CHECK(vkAllocateMemory(gpu->device, &allocation, NULL, &memory));
	CHECK(vkBindBufferMemory(gpu->device, buffer, memory, 0));
	memory_map(gpu, memory, 0);
	vkDestroyBuffer(gpu->device, buffer, NULL);
	vkFreeMemory(gpu->device, memory, NULL);
}

static uint32_t buffers(struct bench *bench)
{
	const uint32_t rounds = 2000;

	for (uint32_t i = 0; i < rounds; i++)
		cycle_buffer(&bench->gpu);
	gpu_run(&bench->gpu, NULL);
	return rounds;
}

/* The device reads the last word, so the mapped bytes must really have reached it. */
static void prepare_large(struct bench *bench)
{
	bench->buffer = buffer_make(&bench->gpu, LARGE / 4, 0);
	bench->commands = gpu_begin(&bench->gpu);
	vkCmdCopyBuffer(bench->commands, bench->buffer.handle, bench->frame.counters.handle, 1,
			&(VkBufferCopy){ LARGE - 4, 0, 4 });
	commands_end(bench->commands);
}

static uint32_t write_last(struct bench *bench, size_t size)
{
	memset((char *)bench->buffer.words + LARGE - size, (uint8_t)bench->batches, size);
	gpu_run(&bench->gpu, bench->commands);
	if (bench->frame.counters.words[0] != (uint8_t)bench->batches * 0x01010101u)
		give_up("the device did not see what was written");
	return 1;
}

static uint32_t write_all(struct bench *bench)
{
	return write_last(bench, LARGE);
}

static uint32_t write_page(struct bench *bench)
{
	return write_last(bench, 4 * KIB);
}

static const struct workload workloads[] = {
	{ "empty", NULL, submit },
	{ "submit", prepare_small, submit },
	{ "allocate", NULL, allocate },
	{ "record", prepare_recording, record },
	{ "sets", NULL, sets },
	{ "commands", prepare_recording, commands },
	{ "frame", NULL, frame },
	{ "buffers", NULL, buffers },
	{ "write", prepare_large, write_all },
	{ "touch", prepare_large, write_page },
	{ "job", prepare_job, job },
};

const struct workload *workload_find(const char *name)
{
	for (uint32_t i = 0; i < COUNT(workloads); i++)
		if (!strcmp(workloads[i].name, name))
			return &workloads[i];
	return NULL;
}
