/* Tests mappings so large that, when they are copied, only the pages that changed are. */
#include "suite.h"

#include <string.h>
#include <unistd.h>

#define WORDS MIB
#define PAGE_WORDS 1024

/* Checks what the device sees of a buffer, by way of another. */
static void assert_device_sees(struct gpu *gpu, struct buffer buffer, struct buffer seen)
{
	VkCommandBuffer commands = gpu_begin(gpu);

	vkCmdCopyBuffer(commands, buffer.handle, seen.handle, 1,
			&(VkBufferCopy){ .size = 4 * WORDS });
	gpu_finish(gpu, commands);
	assert_true(memcmp(seen.words, buffer.words, 4 * WORDS) == 0);
}

TEST(scattered_writes_arrive_in_every_one_of_many_submissions)
{
	struct buffer data = buffer_make(gpu, WORDS, 1), seen = buffer_make(gpu, WORDS, 0);
	uint64_t seed = 1;

	for (uint32_t round = 1; round <= 140; round++) {
		for (uint32_t i = round % 10 ? 3 : 400; i > 0; i--)
			data.words[random_below(&seed, WORDS)] = ~round;
		data.words[round % 2 ? 0 : WORDS - 1] = round;
		assert_device_sees(gpu, data, seen);
	}
}

TEST(the_kernel_writes_to_a_mapping_for_the_program)
{
	struct buffer data = buffer_make(gpu, WORDS, 1), seen = buffer_make(gpu, WORDS, 0);
	int ends[2];

	assert_int_equal(pipe(ends), 0);
	assert_device_sees(gpu, data, seen);
	assert_int_equal(write(ends[1], "across two pages", 16), 16);
	assert_int_equal(read(ends[0], &data.words[9 * PAGE_WORDS - 2], 16), 16);
	assert_device_sees(gpu, data, seen);
	assert_memory_equal(&seen.words[9 * PAGE_WORDS - 2], "across two pages", 16);
	close(ends[0]);
	close(ends[1]);
}

TEST(a_recording_reads_a_buffer_and_then_writes_it)
{
	struct buffer data = buffer_make(gpu, WORDS, 1), seen = buffer_make(gpu, WORDS, 0);
	VkCommandBuffer commands = gpu_begin(gpu);

	vkCmdCopyBuffer(commands, data.handle, seen.handle, 1, &(VkBufferCopy){ .size = 400 });
	commands_barrier(commands);
	vkCmdFillBuffer(commands, data.handle, 0, VK_WHOLE_SIZE, 7);
	gpu_finish(gpu, commands);
	assert_words(seen.words, 100, 0, 1);
	assert_words(data.words, WORDS, 7, 0);
}

TEST(a_secondary_command_buffer_writes)
{
	struct buffer data = buffer_make(gpu, WORDS, 1);
	VkCommandBuffer secondary = commands_make(gpu, gpu->pool, SECONDARY);
	VkCommandBuffer commands = gpu_begin(gpu);

	commands_begin(secondary, 0);
	vkCmdFillBuffer(secondary, data.handle, 0, VK_WHOLE_SIZE, 9);
	commands_end(secondary);
	vkCmdExecuteCommands(commands, 1, &secondary);
	gpu_finish(gpu, commands);
	assert_words(data.words, WORDS, 9, 0);
}

TEST(waiting_work_gets_what_was_written_and_mapped_after_its_submission)
{
	struct buffer data = buffer_make(gpu, WORDS, 0), seen = buffer_make(gpu, WORDS, 0);
	VkSemaphore timeline = timeline_make(gpu, 0);
	VkCommandBuffer commands = gpu_begin(gpu);

	vkUnmapMemory(gpu->device, seen.memory);
	vkCmdCopyBuffer(commands, data.handle, seen.handle, 1,
			&(VkBufferCopy){ .size = 4 * WORDS });
	commands_end(commands);
	gpu_submit(gpu, (struct submission){ commands, timeline, timeline, 1, 2 });
	seen.words = memory_map(gpu, seen.memory, 0);
	for (uint32_t i = 0; i < WORDS; i++)
		data.words[i] = 5 * i;
	timeline_signal(gpu, timeline, 1);
	CHECK(timeline_wait(gpu, timeline, 2, PATIENCE));
	assert_words(seen.words, WORDS, 0, 5);
}

struct scribbler {
	uint32_t *words;
	uint32_t value;
};

static void *scribble(void *argument)
{
	const struct scribbler *scribbler = argument;

	for (uint32_t i = 0; i < WORDS; i += PAGE_WORDS / 4)
		scribbler->words[i] = scribbler->value;
	return NULL;
}

TEST(one_thread_writes_while_another_submits)
{
	struct buffer data = buffer_make(gpu, WORDS, 1), seen = buffer_make(gpu, WORDS, 0);

	for (uint32_t round = 1; round <= 12; round++) {
		struct scribbler scribbler = { data.words, round };
		pthread_t thread;

		assert_int_equal(pthread_create(&thread, NULL, scribble, &scribbler), 0);
		for (int i = 0; i < 70; i++)
			gpu_run(gpu, NULL);
		pthread_join(thread, NULL);
		assert_device_sees(gpu, data, seen);
	}
}
