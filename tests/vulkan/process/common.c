/* Pieces of work whose results can be checked. */
#include "common.h"

#include <stdlib.h>

pthread_t thread_start(void *(*run)(void *), void *argument)
{
	pthread_t thread;

	if (pthread_create(&thread, NULL, run, argument) != 0)
		give_up("cannot start a thread");
	return thread;
}

void assert_computes(struct gpu *gpu, size_t words)
{
	struct kernel add = kernel_make(gpu, NULL);
	struct buffer data = buffer_make(gpu, words, 3);

	kernel_run(gpu, &add, kernel_set(gpu, &add, data.handle, data.handle), 7, 1);
	assert_words(data.words, GROUP, 7, 3);
	assert_words(data.words + GROUP, words - GROUP, 3 * GROUP, 3);
}

VkQueryPool timestamps_make(struct gpu *gpu, uint32_t count, VkCommandBuffer *commands)
{
	VkQueryPool pool = MAKE(gpu, QueryPool, QUERY_POOL, .queryType = VK_QUERY_TYPE_TIMESTAMP,
				.queryCount = count);

	*commands = gpu_begin(gpu);
	vkCmdResetQueryPool(*commands, pool, 0, count);
	for (uint32_t i = 0; i < count; i++)
		vkCmdWriteTimestamp(*commands, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, pool, i);
	commands_end(*commands);
	return pool;
}

void assert_timestamps(const struct gpu *gpu, VkQueryPool pool, uint32_t count)
{
	uint64_t *times = calloc(count, sizeof(*times));

	if (!times)
		give_up("out of memory");
	CHECK(vkGetQueryPoolResults(gpu->device, pool, 0, count, count * sizeof(*times), times,
				    sizeof(*times),
				    VK_QUERY_RESULT_64_BIT | VK_QUERY_RESULT_WAIT_BIT));
	for (uint32_t i = 0; i < count; i++)
		if (!times[i] || (i && times[i] < times[i - 1]))
			give_up("timestamp %u of %u is %lu", i, count, times[i]);
	free(times);
}

int memory_export(struct gpu *gpu, size_t words, uint32_t value)
{
	VkExportMemoryAllocateInfo export = { STYPE(EXPORT_MEMORY_ALLOCATE_INFO),
					      .handleTypes = OPAQUE_FD };
	VkDeviceMemory memory = memory_make(gpu, 4 * words, memory_type_mapped(gpu, ~0u), &export);
	VkMemoryGetFdInfoKHR request = { STYPE(MEMORY_GET_FD_INFO_KHR), .memory = memory,
					 .handleType = OPAQUE_FD };
	uint32_t *mapped = memory_map(gpu, memory, 0);
	int fd;

	for (size_t i = 0; i < words; i++)
		mapped[i] = value;
	CHECK(DEVICE_CALL(gpu, vkGetMemoryFdKHR)(gpu->device, &request, &fd));
	return fd;
}
