/* One of several programs on a shared GPU. Its argument says how it behaves. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "kit/commands.h"
#include "kit/frame.h"

#define DISPATCHES 4
#define BLOCKS_MAX 4096

/* Checks every frame. With 0 it goes on until something fails. */
static void work(struct gpu *gpu, size_t frames)
{
	struct frame frame = frame_make(gpu, DISPATCHES);

	for (uint32_t done = 1; !frames || done <= frames; done++) {
		frame_run(&frame);
		for (unsigned i = 0; i < GROUP; i++)
			if (frame.counters.words[i] != done * DISPATCHES)
				give_up("wrong result in frame %u", done);
		if (done == 1)
			puts("working");
	}
	puts("right");
}

static void show_budget(const struct gpu *gpu)
{
	VkPhysicalDeviceMemoryBudgetPropertiesEXT budget = { STYPE(
		PHYSICAL_DEVICE_MEMORY_BUDGET_PROPERTIES_EXT) };
	VkPhysicalDeviceMemoryProperties2 all = { STYPE(PHYSICAL_DEVICE_MEMORY_PROPERTIES_2),
						  &budget };

	if (!gpu_offers(gpu, VK_EXT_MEMORY_BUDGET_EXTENSION_NAME))
		give_up("there is no VK_EXT_memory_budget");
	vkGetPhysicalDeviceMemoryProperties2(gpu->physical, &all);
	printf("heap %lu budget %lu usage %lu\n", all.memoryProperties.memoryHeaps[0].size / MIB,
	       budget.heapBudget[0] / MIB, budget.heapUsage[0] / MIB);
}

static VkResult allocate(const struct gpu *gpu, size_t size, VkDeviceMemory *memory)
{
	VkMemoryAllocateInfo info = { STYPE(MEMORY_ALLOCATE_INFO), NULL, size,
				      memory_type_mapped(gpu, ~0u) };

	return vkAllocateMemory(gpu->device, &info, NULL, memory);
}

/* Takes all that it can, and holds it until its input ends. Then the device must still work. */
static void fill(struct gpu *gpu, size_t kib)
{
	static VkDeviceMemory blocks[BLOCKS_MAX];
	VkResult result = VK_SUCCESS;
	size_t count = 0;

	show_budget(gpu);
	while (count < BLOCKS_MAX && (result = allocate(gpu, kib * KIB, &blocks[count])) >= 0)
		count++;
	show_budget(gpu);
	printf("took %zu MiB, then %d\n", count * kib / KIB, result);
	while (getchar() != EOF)
		;
	while (count)
		vkFreeMemory(gpu->device, blocks[--count], NULL);
	work(gpu, 1);
}

/* Maps this many allocations that are too large for a slab, and finds in each what it wrote. */
static void many(struct gpu *gpu, size_t count)
{
	static VkDeviceMemory blocks[BLOCKS_MAX];
	static size_t *words[BLOCKS_MAX];

	if (count > BLOCKS_MAX)
		give_up("at most %d", BLOCKS_MAX);
	for (size_t i = 0; i < count; i++) {
		CHECK(allocate(gpu, MIB + MIB / 4, &blocks[i]));
		words[i] = memory_map(gpu, blocks[i], 0);
		*words[i] = i;
	}
	work(gpu, 1);
	for (size_t i = 0; i < count; i++) {
		if (*words[i] != i)
			give_up("allocation %zu holds %zu", i, *words[i]);
		vkFreeMemory(gpu->device, blocks[i], NULL);
	}
}

/* Asks for one large allocation and maps it. Whatever comes of that, the device must work. */
static void large(struct gpu *gpu, size_t mib)
{
	VkDeviceMemory memory = VK_NULL_HANDLE;
	void *bytes;
	VkResult result = allocate(gpu, mib * MIB, &memory);

	if (result == VK_SUCCESS) {
		result = vkMapMemory(gpu->device, memory, 0, VK_WHOLE_SIZE, 0, &bytes);
		vkFreeMemory(gpu->device, memory, NULL);
	}
	puts(result == VK_SUCCESS ? "granted" : "refused");
	work(gpu, 1);
}

/* Leaves its mark in memory again and again, and must never find it there. */
static void zeroes(struct gpu *gpu, size_t kib)
{
	for (int round = 0; round < 8; round++) {
		VkDeviceMemory memory;

		CHECK(allocate(gpu, kib * KIB, &memory));
		uint8_t *bytes = memory_map(gpu, memory, 0);
		for (size_t i = 0; i < kib * KIB; i++)
			if (bytes[i])
				give_up("byte %zu of new memory is %d", i, bytes[i]);
		memset(bytes, 0xab, kib * KIB);
		gpu_finish(gpu, gpu_begin(gpu));
		vkFreeMemory(gpu->device, memory, NULL);
	}
	puts("zeroes");
}

/* Records this much, which the worker has to keep. */
static void record(struct gpu *gpu, size_t mib)
{
	static const uint32_t data[8 * KIB];
	struct buffer target = buffer_make(gpu, COUNT(data), 0);
	VkCommandBuffer commands = gpu_begin(gpu);

	for (size_t i = 0; i < mib * MIB / sizeof(data); i++)
		vkCmdUpdateBuffer(commands, target.handle, 0, sizeof(data), data);
	gpu_finish(gpu, commands);
	puts("recorded");
}

/* Submits work that waits for a signal which never comes. */
static void hang(struct gpu *gpu, size_t unused)
{
	VkCommandBuffer commands = gpu_begin(gpu);

	commands_end(commands);
	gpu_submit(gpu, (struct submission){ commands, timeline_make(gpu, 0), .wait_value = 1,
					     .fence = gpu->fence });
	puts("waiting");
	CHECK(vkWaitForFences(gpu->device, 1, &gpu->fence, true, UINT64_MAX));
}

/* Submits work that keeps the device busy for ever, at once or when a semaphore lets it start. */
static void spin(struct gpu *gpu, size_t gated)
{
	VkEvent never = MAKE(gpu, Event, EVENT);
	VkSemaphore gate = timeline_make(gpu, 0);
	VkCommandBuffer commands = gpu_begin(gpu);

	vkCmdWaitEvents(commands, 1, &never, VK_PIPELINE_STAGE_HOST_BIT,
			VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, NULL, 0, NULL, 0, NULL);
	commands_end(commands);
	gpu_submit(gpu, (struct submission){ commands, gated ? gate : NULL, .wait_value = 1,
					     .fence = gpu->fence });
	timeline_signal(gpu, gate, 1);
	puts("waiting");
	CHECK(vkWaitForFences(gpu->device, 1, &gpu->fence, true, UINT64_MAX));
}

/* Leaves the device idle for this long, with two submissions that wait for the host. */
static void linger(struct gpu *gpu, size_t milliseconds)
{
	VkSemaphore gate = timeline_make(gpu, 0);
	struct buffer target = buffer_make(gpu, 1, 0);
	VkCommandBuffer commands = gpu_begin(gpu);

	vkCmdFillBuffer(commands, target.handle, 0, 4, 7);
	commands_end(commands);
	gpu_submit(gpu, (struct submission){ .wait = gate, .wait_value = 1 });
	gpu_submit(gpu,
		   (struct submission){ commands, gate, .wait_value = 2, .fence = gpu->fence });
	for (uint64_t value = 1; value <= 2; value++) {
		usleep(1000 * milliseconds / 2);
		timeline_signal(gpu, gate, value);
	}
	fence_consume(gpu, gpu->fence);
	printf("filled with %u\n", target.words[0]);
}

/* Two devices take turns to hold this much, in one allocation or in many small ones. */
static void alternate(struct gpu *gpu, size_t mib)
{
	static VkDeviceMemory blocks[BLOCKS_MAX];
	struct gpu second;

	gpu_open(&second, NULL);
	for (int turn = 0; turn < 100; turn++) {
		const struct gpu *holder = turn % 2 ? &second : gpu;
		size_t count = turn % 5 ? 1 : mib;

		for (size_t i = 0; i < count; i++)
			CHECK(allocate(holder, mib * MIB / count, &blocks[i]));
		while (count)
			vkFreeMemory(holder->device, blocks[--count], NULL);
	}
	gpu_close(&second);
	puts("right");
}

/* Two devices hold this much and twice as much, and each instance reports on both. */
static void total(struct gpu *gpu, size_t mib)
{
	VkDeviceMemory small, large;
	struct gpu second;

	gpu_open(&second, NULL);
	CHECK(allocate(gpu, mib * MIB, &small));
	CHECK(allocate(&second, 2 * mib * MIB, &large));
	show_budget(gpu);
	show_budget(&second);
	vkFreeMemory(second.device, large, NULL);
	show_budget(gpu);
	vkFreeMemory(gpu->device, small, NULL);
	gpu_close(&second);
}

/* Puts a buffer and a tiled image in one mappable allocation, in either order. */
static void bind_both(struct gpu *gpu, size_t size, bool image_first)
{
	VkBuffer buffer = buffer_make_unbound(gpu, KIB, NULL);
	VkImage image = MAKE(gpu, Image, IMAGE, .imageType = VK_IMAGE_TYPE_2D,
			     .format = VK_FORMAT_R8G8B8A8_UNORM, .extent = { 16, 16, 1 },
			     .mipLevels = 1, .arrayLayers = 1, .samples = VK_SAMPLE_COUNT_1_BIT,
			     .usage = VK_IMAGE_USAGE_SAMPLED_BIT);
	VkDeviceMemory memory = memory_make(gpu, size, memory_type_mapped(gpu, ~0u), NULL);

	if (image_first)
		CHECK(vkBindImageMemory(gpu->device, image, memory, MIB));
	printf("buffer %d\n", vkBindBufferMemory(gpu->device, buffer, memory, 0));
	if (!image_first)
		printf("image %d\n", vkBindImageMemory(gpu->device, image, memory, MIB));
	DESTROY(gpu, image);
	DESTROY(gpu, buffer);
	DESTROY(gpu, memory);
}

static void mix(struct gpu *gpu, size_t mib)
{
	bind_both(gpu, mib * MIB, false);
	bind_both(gpu, mib * MIB, true);
	work(gpu, 1);
}

static void *work_alone(void *main_thread)
{
	struct gpu gpu;

	pthread_join(*(pthread_t *)main_thread, NULL);
	gpu_open(&gpu, NULL);
	work(&gpu, 10);
	gpu_close(&gpu);
	exit(0);
}

/* Starts again on another thread, when the main one has exited. */
static void orphan(struct gpu *gpu, size_t unused)
{
	static pthread_t main_thread, thread;

	gpu_close(gpu);
	main_thread = pthread_self();
	if (pthread_create(&thread, NULL, work_alone, &main_thread) != 0)
		give_up("cannot start a thread");
	pthread_exit(NULL);
}

int main(int argc, char **argv)
{
	static const struct {
		const char *name;
		void (*run)(struct gpu *gpu, size_t number);
	} ways[] = { { "work", work },	   { "fill", fill },
		     { "zeroes", zeroes }, { "record", record },
		     { "hang", hang },	   { "spin", spin },
		     { "linger", linger }, { "alternate", alternate },
		     { "orphan", orphan }, { "total", total },
		     { "mix", mix },	   { "many", many },
		     { "large", large } };
	struct gpu gpu;

	setvbuf(stdout, NULL, _IOLBF, 0);
	for (unsigned i = 0; argc > 1 && i < COUNT(ways); i++) {
		if (strcmp(argv[1], ways[i].name) != 0)
			continue;
		gpu_open(&gpu, NULL);
		ways[i].run(&gpu, argc > 2 ? strtoul(argv[2], NULL, 10) : 0);
		gpu_close(&gpu);
		return 0;
	}
	fputs("usage: tenant work FRAMES | fill KIB | zeroes KIB | record MIB | hang | spin GATED |\n"
	      "       linger MILLISECONDS | alternate MIB | total MIB | mix MIB | orphan |\n"
	      "       many COUNT | large MIB\n",
	      stderr);
	return 2;
}
