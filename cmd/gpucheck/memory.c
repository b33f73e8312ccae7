/* Checks and times one memory type: the host writes half a buffer, and reads the device's copy. */
#include "cmd/gpucheck/device.h"
#include "util/clock.h"

#define HALF_BYTES ((size_t)8 << 20)
#define HALF_WORDS (HALF_BYTES / sizeof(uint32_t))
/* In one submission, so that a fast device's time is not all that of submitting. */
#define COPIES 8
/* The second round shows whether the first one's values linger in a cache. */
#define ROUNDS_MIN 2
#define ROUNDS_MAX 5
#define ENOUGH_NANOSECONDS 300000000

static uint32_t word_at(size_t index, uint32_t round)
{
	return (uint32_t)index * 2654435761u + round + 1;
}

/* Keeps the best, and returns the time. */
static uint64_t note_bandwidth(double *best, size_t bytes, uint64_t start)
{
	uint64_t now = clock_now();

	*best = MAX(*best, (double)bytes / (double)MAX(now - start, 1));
	return now;
}

static void run_round(const struct device *device, const struct buffer *buffer,
		      VkCommandBuffer commands, uint32_t round, double *bandwidths)
{
	static uint32_t words[HALF_WORDS];
	VkMappedMemoryRange all = { STYPE(MAPPED_MEMORY_RANGE), .memory = buffer->memory,
				    .size = VK_WHOLE_SIZE };

	for (size_t i = 0; i < HALF_WORDS; i++)
		words[i] = word_at(i, round);
	uint64_t time = clock_now();

	memcpy(buffer->words, words, HALF_BYTES);
	MUST(vkFlushMappedMemoryRanges(device->handle, 1, &all));
	time = note_bandwidth(&bandwidths[BANDWIDTH_WRITE], HALF_BYTES, time);
	commands_run(device, commands);
	time = note_bandwidth(&bandwidths[BANDWIDTH_DEVICE], COPIES * HALF_BYTES, time);
	MUST(vkInvalidateMappedMemoryRanges(device->handle, 1, &all));
	memcpy(words, buffer->words + HALF_WORDS, HALF_BYTES);
	note_bandwidth(&bandwidths[BANDWIDTH_READ], HALF_BYTES, time);
	for (size_t i = 0; i < HALF_WORDS; i++)
		expect_word("word", i, words[i], word_at(i, round));
}

void check_memory(struct device *device, uint32_t type, struct outcome *outcome)
{
	const VkBufferCopy half = { .dstOffset = HALF_BYTES, .size = HALF_BYTES };

	if (device->description.memory.memoryTypes[type].propertyFlags &
	    VK_MEMORY_PROPERTY_DEVICE_COHERENT_BIT_AMD)
		check_end(VERDICT_INAPPLICABLE, "it needs VK_AMD_device_coherent_memory");
	device_open(device, device_family(device, VK_QUEUE_COMPUTE_BIT), 1);
	struct buffer buffer = buffer_make(device, 2 * HALF_BYTES, type);
	VkCommandBuffer commands = commands_begin(device);
	uint64_t end = clock_now() + ENOUGH_NANOSECONDS;

	for (unsigned i = 0; i < COPIES; i++) {
		commands_barrier(commands);
		vkCmdCopyBuffer(commands, buffer.handle, buffer.handle, 1, &half);
	}
	commands_end(commands);
	for (uint32_t round = 0; round < ROUNDS_MIN || (round < ROUNDS_MAX && clock_now() < end);
	     round++)
		run_round(device, &buffer, commands, round, outcome->bandwidths);
}
