/* The program's descriptor table is its own. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#include "common.h"

#define STANDARD (STDERR_FILENO + 1)
#define FILES_MAX 128

TEST(closed_standard_descriptors_stay_closed)
{
	need_gpufs(gpu);
	need_extension(gpu, VK_KHR_EXTERNAL_MEMORY_FD_EXTENSION_NAME);
	int saved[STANDARD], taken = 0;

	gpu_close(gpu);
	for (int fd = 0; fd < STANDARD; fd++) {
		saved[fd] = fcntl(fd, F_DUPFD_CLOEXEC, STANDARD);
		close(fd);
	}
	gpu_open(gpu, NULL);
	buffer_make(gpu, LARGE_WORDS, 1);
	int exported = memory_export(gpu, KIB, 0);

	for (int fd = 0; fd < STANDARD; fd++) {
		taken += fcntl(fd, F_GETFD) >= 0;
		dup2(saved[fd], fd);
		close(saved[fd]);
	}
	assert_int_equal(taken, 0);
	close(exported);
	assert_computes(gpu, LARGE_WORDS);
}

TEST(mapping_and_long_replies_need_no_free_descriptor)
{
	const uint32_t count = 10000;
	VkCommandBuffer commands;
	VkQueryPool timestamps = timestamps_make(gpu, count, &commands);
	int fillers[FILES_MAX], filled = 0;
	struct rlimit before;

	gpu_run(gpu, commands);
	getrlimit(RLIMIT_NOFILE, &before);
	setrlimit(RLIMIT_NOFILE, &(struct rlimit){ FILES_MAX, before.rlim_max });
	for (int round = 0; round < 3; round++) {
		/* Each round takes any that the last one let go. */
		while ((fillers[filled] = dup(STDERR_FILENO)) >= 0)
			filled++;
		assert_timestamps(gpu, timestamps, count);
		assert_computes(gpu, round ? LARGE_WORDS : GROUP);
	}
	while (filled)
		close(fillers[--filled]);
	setrlimit(RLIMIT_NOFILE, &before);
}

static void limit_objects(const char *most)
{
	char path[512];

	snprintf(path, sizeof(path), "%s/ctl", getenv("GPUFS"));
	FILE *ctl = fopen(path, "we");

	assert_non_null(ctl);
	fprintf(ctl, "limit user=default objects=%s\n", most);
	assert_int_equal(fclose(ctl), 0);
}

/* The limit refuses the first import before its handler has taken the descriptor. */
TEST(an_import_that_is_refused_leaves_no_descriptor_for_the_next)
{
	need_gpufs(gpu);
	need_extension(gpu, VK_KHR_EXTERNAL_MEMORY_FD_EXTENSION_NAME);
	int first = memory_export(gpu, KIB, 1), second = memory_export(gpu, KIB, 2);
	VkImportMemoryFdInfoKHR import = { STYPE(IMPORT_MEMORY_FD_INFO_KHR),
					   .handleType = OPAQUE_FD, .fd = first };
	VkMemoryAllocateInfo info = { STYPE(MEMORY_ALLOCATE_INFO), &import, 4 * KIB,
				      memory_type_mapped(gpu, ~0u) };
	VkDeviceMemory memory;

	limit_objects("1");
	VkResult refused = vkAllocateMemory(gpu->device, &info, NULL, &memory);

	limit_objects("none");
	assert_result(refused, VK_ERROR_OUT_OF_HOST_MEMORY);
	import.fd = second;
	memory = memory_make(gpu, 4 * KIB, info.memoryTypeIndex, &import);
	assert_words(memory_map(gpu, memory, 0), KIB, 2, 0);
	/* A descriptor that was refused is still the program's. */
	import.fd = first;
	memory = memory_make(gpu, 4 * KIB, info.memoryTypeIndex, &import);
	assert_words(memory_map(gpu, memory, 0), KIB, 1, 0);
}
