/* Reading one of a program's images in the tree does not stop the program. */
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "common.h"
#include "image.h"

#define SIDE 512
#define IN_FLIGHT 3
/* A read gives up after two seconds, and a loaded machine may take that long for anything. */
#define TRIES 10

struct reading {
	char path[512];
	uint32_t pixels[SIDE * SIDE];
	int error;
	_Atomic bool finished;
};

static struct reading reading;

static VkImage image_make(struct gpu *gpu)
{
	VkImage image =
		MAKE(gpu, Image, IMAGE, .imageType = VK_IMAGE_TYPE_2D, .format = VK_FORMAT_R32_UINT,
		     .extent = { SIDE, SIDE, 1 }, .mipLevels = 1, .arrayLayers = 1,
		     .samples = VK_SAMPLE_COUNT_1_BIT, .usage = VK_IMAGE_USAGE_TRANSFER_DST_BIT);
	VkCommandBuffer commands = gpu_begin(gpu);
	char pattern[512];
	glob_t found;

	image_back(gpu, image, 0);
	image_make_general(commands, image);
	gpu_finish(gpu, commands);
	snprintf(pattern, sizeof(pattern), "%s/gpu0/ctx/*/image/*/data", getenv("GPUFS"));
	assert_int_equal(glob(pattern, 0, NULL, &found), 0);
	assert_int_equal(found.gl_pathc, 1);
	snprintf(reading.path, sizeof(reading.path), "%s", found.gl_pathv[0]);
	globfree(&found);
	return image;
}

static VkCommandBuffer record_clears(struct gpu *gpu, VkImage image, uint32_t value, int count)
{
	VkCommandBuffer commands = commands_make(gpu, gpu->pool, PRIMARY);

	commands_begin(commands, 0);
	while (count--) {
		commands_barrier(commands);
		vkCmdClearColorImage(commands, image, VK_IMAGE_LAYOUT_GENERAL,
				     &(VkClearColorValue){ .uint32 = { value } }, 1,
				     &(VkImageSubresourceRange)COLOR_RANGE);
	}
	commands_end(commands);
	return commands;
}

static void *read_pixels(void *unused)
{
	FILE *file = fopen(reading.path, "re");

	reading.error = !file							 ? errno
			: fread(reading.pixels, sizeof(reading.pixels), 1, file) ? 0
										 : EIO;
	if (file)
		fclose(file);
	reading.finished = true;
	return NULL;
}

static pthread_t start_reading(void)
{
	reading.finished = false;
	return thread_start(read_pixels, NULL);
}

/* False if the device was still at work. */
static bool finish_reading(pthread_t reader)
{
	pthread_join(reader, NULL);
	if (reading.error != EBUSY)
		assert_int_equal(reading.error, 0);
	return !reading.error;
}

/* Each takes several answers from the worker, so the reader's request has come by the last. */
static void make_round_trips(struct gpu *gpu)
{
	for (int i = 0; i < 20 && !reading.finished; i++) {
		assert_int_equal(access(reading.path, R_OK), 0);
		buffer_destroy(gpu, buffer_make(gpu, LARGE_WORDS / 2 + KIB, 0));
	}
}

TEST(a_read_of_an_image_waits_for_work_that_waits_for_the_program)
{
	need_gpufs(gpu);
	VkImage image = image_make(gpu);
	VkSemaphore gate = timeline_make(gpu, 0);

	for (uint32_t value = 1; value <= TRIES; value++) {
		gpu_submit(gpu, (struct submission){ record_clears(gpu, image, value, 1), gate,
						     .wait_value = value, .fence = gpu->fence });
		pthread_t reader = start_reading();

		make_round_trips(gpu);
		timeline_signal(gpu, gate, value);
		fence_consume(gpu, gpu->fence);
		if (finish_reading(reader)) {
			assert_words(reading.pixels, COUNT(reading.pixels), value, 0);
			return;
		}
	}
	fail_msg("the program's signal was held up until the read had failed");
}

TEST(a_read_of_an_image_waits_for_work_that_waits_for_an_event)
{
	need_gpufs(gpu);
	VkImage image = image_make(gpu);

	for (uint32_t value = 1; value <= TRIES; value++) {
		VkEvent event = MAKE(gpu, Event, EVENT);
		VkCommandBuffer wait = gpu_begin(gpu);

		vkCmdWaitEvents(wait, 1, &event, VK_PIPELINE_STAGE_HOST_BIT,
				VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, NULL, 0, NULL, 0, NULL);
		commands_end(wait);
		gpu_submit(gpu, (struct submission){ wait });
		gpu_submit(gpu, (struct submission){ record_clears(gpu, image, value, 1),
						     .fence = gpu->fence });
		pthread_t reader = start_reading();

		make_round_trips(gpu);
		CHECK(vkSetEvent(gpu->device, event));
		fence_consume(gpu, gpu->fence);
		if (finish_reading(reader)) {
			assert_words(reading.pixels, COUNT(reading.pixels), value, 0);
			return;
		}
	}
	fail_msg("the program's vkSetEvent was held up until the read had failed");
}

/* While the reader waits, work finishes and more is submitted, which waits for the program. */
TEST(a_read_of_an_image_does_not_hold_back_a_signal_for_later_work)
{
	need_gpufs(gpu);
	VkImage image = image_make(gpu);
	VkSemaphore gate = timeline_make(gpu, 0);

	for (uint32_t value = 2; value <= 2 * TRIES; value += 2) {
		gpu_submit(gpu, (struct submission){ record_clears(gpu, image, 0, 1), gate,
						     .wait_value = value - 1 });
		pthread_t reader = start_reading();

		make_round_trips(gpu);
		gpu_submit(gpu, (struct submission){ record_clears(gpu, image, value, 1), gate,
						     .wait_value = value, .fence = gpu->fence });
		timeline_signal(gpu, gate, value - 1);
		make_round_trips(gpu);
		timeline_signal(gpu, gate, value);
		fence_consume(gpu, gpu->fence);
		if (finish_reading(reader)) {
			assert_words(reading.pixels, COUNT(reading.pixels), value, 0);
			return;
		}
	}
	fail_msg("the program's signal was held up until the read had failed");
}

TEST(an_image_can_be_read_while_the_device_is_never_idle)
{
	need_gpufs(gpu);
	VkImage image = image_make(gpu);
	VkSemaphore done = timeline_make(gpu, 0);
	VkCommandBuffer frames[IN_FLIGHT];
	uint64_t count = 0;

	for (uint32_t i = 0; i < IN_FLIGHT; i++)
		frames[i] = record_clears(gpu, image, 100 + i, 50);
	for (int try = 0; try < TRIES; try++) {
		pthread_t reader = 0;

		for (int i = 0; i <= IN_FLIGHT || !reading.finished; i++) {
			if (count >= IN_FLIGHT)
				CHECK(timeline_wait(gpu, done, count - IN_FLIGHT + 1, PATIENCE));
			gpu_submit(gpu,
				   (struct submission){ frames[count % IN_FLIGHT], .signal = done,
							.signal_value = count + 1 });
			count++;
			if (i == IN_FLIGHT)
				reader = start_reading();
		}
		if (finish_reading(reader)) {
			assert_in_range(reading.pixels[0], 100, 100 + IN_FLIGHT - 1);
			assert_words(reading.pixels, COUNT(reading.pixels), reading.pixels[0], 0);
			return;
		}
	}
	fail_msg("every read found the device at work");
}
