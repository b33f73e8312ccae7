/* Tests allocations that are many, large, dedicated or shared, and calls larger than a ring. */
#include "suite.h"

#include <string.h>

#define OPAQUE_FD VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT

static void fill(struct gpu *gpu, VkBuffer buffer, uint32_t word)
{
	VkCommandBuffer commands = gpu_begin(gpu);

	vkCmdFillBuffer(commands, buffer, 0, VK_WHOLE_SIZE, word);
	gpu_finish(gpu, commands);
}

TEST(thousands_of_small_allocations_stay_apart)
{
	/* Vulkan promises 4096 at a time. */
	static struct {
		struct buffer buffer;
		uint32_t words, mark;
	} slots[4000];
	uint32_t marks = 0;
	uint64_t seed = 1;

	for (int round = 0; round < 3; round++) {
		VkCommandBuffer commands = gpu_begin(gpu);

		for (uint32_t i = 0; i < COUNT(slots); i++) {
			if (round && random_below(&seed, 2))
				continue;
			if (round)
				buffer_destroy(gpu, slots[i].buffer);
			slots[i].words = 1 + random_below(&seed, 1500);
			slots[i].buffer = buffer_make(gpu, slots[i].words, 1);
			slots[i].mark = ++marks;
			vkCmdFillBuffer(commands, slots[i].buffer.handle, 0, VK_WHOLE_SIZE, marks);
		}
		gpu_finish(gpu, commands);
		for (uint32_t i = 0; i < COUNT(slots); i++)
			assert_words(slots[i].buffer.words, slots[i].words, slots[i].mark, 0);
	}
}

TEST(a_large_allocation_is_shared_to_its_last_word)
{
	const size_t half = 80 * MIB / 4 + 1;
	struct buffer large = buffer_make(gpu, 2 * half, 1);
	VkCommandBuffer commands = gpu_begin(gpu);

	vkCmdCopyBuffer(commands, large.handle, large.handle, 1,
			&(VkBufferCopy){ 4 * half, 0, 4 * half });
	gpu_finish(gpu, commands);
	assert_words(large.words, half, half, 1);
	assert_words(large.words + half, half, half, 1);
}

static struct buffer check_dedicated(struct gpu *gpu, size_t size)
{
	VkBuffer handle = buffer_make_unbound(gpu, size, NULL);
	VkMemoryDedicatedRequirements wish = { STYPE(MEMORY_DEDICATED_REQUIREMENTS), NULL, 7, 7 };
	VkMemoryRequirements2 needs = { STYPE(MEMORY_REQUIREMENTS_2), &wish };
	VkBufferMemoryRequirementsInfo2 question = { STYPE(BUFFER_MEMORY_REQUIREMENTS_INFO_2), NULL,
						     handle };
	VkMemoryDedicatedAllocateInfo dedicated = { STYPE(MEMORY_DEDICATED_ALLOCATE_INFO),
						    .buffer = handle };

	vkGetBufferMemoryRequirements2(gpu->device, &question, &needs);
	assert_true(needs.memoryRequirements.size >= size);
	assert_in_range(wish.prefersDedicatedAllocation, VK_FALSE, VK_TRUE);
	assert_int_equal(wish.requiresDedicatedAllocation, VK_FALSE);
	struct buffer buffer = buffer_back(gpu, handle, &dedicated);
	fill(gpu, handle, 9);
	assert_words(buffer.words, size / 4, 9, 0);
	return buffer;
}

TEST(a_dedicated_allocation_is_mapped)
{
	check_dedicated(gpu, 2 * MIB);
}

/* Each allocation that is no piece of a slab costs the worker a file descriptor. */
TEST(small_dedicated_allocations_share_a_slab)
{
	need_gpufs(gpu);
	const uint32_t *first = check_dedicated(gpu, 1000).words;

	assert_ptr_equal(check_dedicated(gpu, 1000).words, first + KIB);
}

TEST(requirements_are_the_same_with_and_without_a_buffer)
{
	for (VkDeviceSize size = 1; size < 100 * MIB; size = 3 * size + 1) {
		VkBufferCreateInfo info = { STYPE(BUFFER_CREATE_INFO), .size = size,
					    .usage = VK_BUFFER_USAGE_STORAGE_BUFFER_BIT };
		VkDeviceBufferMemoryRequirements question = {
			STYPE(DEVICE_BUFFER_MEMORY_REQUIREMENTS), NULL, &info
		};
		VkMemoryRequirements2 foretold = { STYPE(MEMORY_REQUIREMENTS_2) };
		VkMemoryRequirements needs;

		vkGetDeviceBufferMemoryRequirements(gpu->device, &question, &foretold);
		vkGetBufferMemoryRequirements(
			gpu->device, MAKE(gpu, Buffer, BUFFER, .size = size, .usage = info.usage),
			&needs);
		assert_true(needs.size >= size);
		assert_int_equal(needs.size, foretold.memoryRequirements.size);
		assert_int_equal(needs.memoryTypeBits, foretold.memoryRequirements.memoryTypeBits);
	}
}

TEST(memory_passes_to_another_device_as_a_file_descriptor)
{
	need_extension(gpu, VK_KHR_EXTERNAL_MEMORY_FD_EXTENSION_NAME);
	static struct gpu other;
	VkExternalMemoryBufferCreateInfo external = { STYPE(EXTERNAL_MEMORY_BUFFER_CREATE_INFO),
						      NULL, OPAQUE_FD };
	VkExportMemoryAllocateInfo export = { STYPE(EXPORT_MEMORY_ALLOCATE_INFO), NULL, OPAQUE_FD };
	VkImportMemoryFdInfoKHR import = { STYPE(IMPORT_MEMORY_FD_INFO_KHR), NULL, OPAQUE_FD };
	struct buffer mine =
		buffer_back(gpu, buffer_make_unbound(gpu, 64 * KIB, &external), &export);
	VkMemoryGetFdInfoKHR request = { STYPE(MEMORY_GET_FD_INFO_KHR), NULL, mine.memory,
					 OPAQUE_FD };

	fill(gpu, mine.handle, 1);
	CHECK(DEVICE_CALL(gpu, vkGetMemoryFdKHR)(gpu->device, &request, &import.fd));
	gpu_open(&other, NULL);
	struct buffer theirs =
		buffer_back(&other, buffer_make_unbound(&other, 64 * KIB, &external), &import);
	assert_words(theirs.words, 16 * KIB, 1, 0);
	fill(&other, theirs.handle, 2);
	gpu_close(&other);
	assert_words(mine.words, 16 * KIB, 2, 0);
}

TEST(a_command_buffer_of_several_mebibytes_runs_whole)
{
	const uint32_t fills = 100000, chunk = 64 * KIB / 4, chunks = 48;
	struct buffer small = buffer_make(gpu, fills, 0),
		      large = buffer_make(gpu, chunks * chunk, 0);
	struct buffer source = buffer_make(gpu, chunks * chunk, 3);
	VkCommandBuffer commands = gpu_begin(gpu);

	for (uint32_t i = 0; i < fills; i++)
		vkCmdFillBuffer(commands, small.handle, 4 * i, 4, i + 1);
	for (uint32_t i = 0; i < chunks; i++)
		vkCmdUpdateBuffer(commands, large.handle, 4 * i * chunk, 4 * chunk,
				  source.words + i * chunk);
	gpu_finish(gpu, commands);
	assert_words(small.words, fills, 1, 1);
	assert_words(large.words, chunks * chunk, 0, 3);
}

TEST(a_shader_of_several_mebibytes_arrives_whole)
{
	enum {
		HEADER = 5,
		OP_SOURCE = 3,
		OP_SOURCE_EXTENSION = 4,
		NOTE = 16000,
		NOTES = 40
	};
	struct spirv add = spirv_add();
	size_t size = add.size + 4 * NOTES * NOTE, split = HEADER;
	uint32_t *code = test_malloc(size);

	/* Long debug notes go in ahead of the code, which only a whole transfer then reaches. */
	while ((add.code[split] & 0xffff) != OP_SOURCE)
		split += add.code[split] >> 16;
	memcpy(code, add.code, 4 * split);
	uint32_t *note = code + split;
	for (int i = 0; i < NOTES; i++, note += NOTE) {
		memset(note, 'x', 4 * NOTE);
		note[0] = NOTE << 16 | OP_SOURCE_EXTENSION;
		note[NOTE - 1] = 0;
	}
	memcpy(note, add.code + split, add.size - 4 * split);
	struct kernel kernel = kernel_make(gpu, &(struct kernel_options){ { code, size } });
	test_free(code);

	struct buffer data = buffer_make(gpu, GROUP, 1);
	kernel_run(gpu, &kernel, kernel_set(gpu, &kernel, data.handle, data.handle), 4, 1);
	assert_words(data.words, GROUP, 4, 1);
}
