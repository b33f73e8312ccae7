/* Tests that host and device see each other's writes to mapped memory, and lose none. */
#include "suite.h"

#include <string.h>

#include "image.h"

static void copy(struct gpu *gpu, VkBuffer from, VkBuffer to, VkDeviceSize size)
{
	VkCommandBuffer commands = gpu_begin(gpu);

	vkCmdCopyBuffer(commands, from, to, 1, &(VkBufferCopy){ .size = size });
	gpu_finish(gpu, commands);
}

TEST(both_sides_take_turns_on_a_persistent_mapping)
{
	struct kernel add = kernel_make(gpu, NULL);
	struct buffer data = buffer_make(gpu, 40 * GROUP, 1);
	VkDescriptorSet set = kernel_set(gpu, &add, data.handle, data.handle);

	/* The host restores the bytes it wrote last time, which must still count as a change. */
	for (uint32_t round = 1; round <= 20; round++) {
		kernel_run(gpu, &add, set, round, 40);
		assert_words(data.words, 40 * GROUP, round, 1);
		for (uint32_t i = 0; i < 40 * GROUP; i++)
			data.words[i] -= round;
	}
}

TEST(both_sides_write_neighbouring_bytes_at_once)
{
	enum {
		SIZE = 512
	};
	struct buffer source = buffer_make(gpu, SIZE / 4, 0),
		      shared = buffer_make(gpu, SIZE / 4, 0);
	struct buffer seen = buffer_make(gpu, SIZE / 4, 0);
	uint8_t *bytes = (uint8_t *)shared.words, expected[SIZE];
	VkCommandBuffer commands = gpu_begin(gpu);

	for (uint32_t even = 0; even < SIZE; even += 2)
		vkCmdCopyBuffer(commands, source.handle, shared.handle, 1,
				&(VkBufferCopy){ even, even, 1 });
	commands_end(commands);
	for (uint32_t round = 1; round <= 100; round++) {
		memset(source.words, round, SIZE);
		memset(expected, round, SIZE);
		gpu_submit(gpu, (struct submission){ commands, .fence = gpu->fence });
		for (uint32_t odd = 1; odd < SIZE; odd += 2)
			bytes[odd] = expected[odd] = 100 + round;
		fence_consume(gpu, gpu->fence);
		assert_memory_equal(bytes, expected, SIZE);
		copy(gpu, shared.handle, seen.handle, SIZE);
		assert_memory_equal(seen.words, expected, SIZE);
	}
}

TEST(a_later_submission_does_not_undo_what_the_device_wrote)
{
	struct buffer shared = buffer_make(gpu, 100, 0);

	for (uint32_t i = 0; i < 100; i += 2) {
		VkCommandBuffer commands = gpu_begin(gpu);

		vkCmdFillBuffer(commands, shared.handle, 4 * i, 4, 1 + i);
		commands_end(commands);
		shared.words[i + 1] = 2 + i;
		gpu_submit(gpu, (struct submission){ commands });
	}
	gpu_run(gpu, NULL);
	assert_words(shared.words, 100, 1, 1);
}

TEST(contents_outlive_a_mapping)
{
	struct buffer from = buffer_make(gpu, 5000, 3), to = buffer_make(gpu, 5000, 0);

	vkUnmapMemory(gpu->device, from.memory);
	vkUnmapMemory(gpu->device, to.memory);
	copy(gpu, from.handle, to.handle, 4 * 5000);
	const uint32_t *tail = memory_map(gpu, to.memory, 4 * 1234);
	assert_words(tail, 5000 - 1234, 3 * 1234, 3);
	assert_int_equal((uintptr_t)(tail - 1234) % gpu->properties.limits.minMemoryMapAlignment,
			 0);
}

TEST(memory_is_first_mapped_after_the_device_wrote_it)
{
	VkBuffer buffer = buffer_make_unbound(gpu, 4 * KIB, NULL);
	VkMemoryRequirements needs;

	vkGetBufferMemoryRequirements(gpu->device, buffer, &needs);
	VkDeviceMemory memory =
		memory_make(gpu, needs.size, memory_type_mapped(gpu, needs.memoryTypeBits), NULL);
	CHECK(vkBindBufferMemory(gpu->device, buffer, memory, 0));
	copy(gpu, buffer_make(gpu, KIB, 7).handle, buffer, 4 * KIB);
	assert_words(memory_map(gpu, memory, 0), KIB, 0, 7);
}

TEST(ranges_are_flushed_and_invalidated)
{
	struct buffer from = buffer_make(gpu, KIB, 5), to = buffer_make(gpu, KIB, 0);
	VkMappedMemoryRange written[] = {
		{ STYPE(MAPPED_MEMORY_RANGE), NULL, from.memory, 0, KIB },
		{ STYPE(MAPPED_MEMORY_RANGE), NULL, from.memory, KIB, VK_WHOLE_SIZE },
	};
	VkMappedMemoryRange read = { STYPE(MAPPED_MEMORY_RANGE), NULL, to.memory, 0,
				     VK_WHOLE_SIZE };

	CHECK(vkFlushMappedMemoryRanges(gpu->device, COUNT(written), written));
	copy(gpu, from.handle, to.handle, 4 * KIB);
	CHECK(vkInvalidateMappedMemoryRanges(gpu->device, 1, &read));
	assert_words(to.words, KIB, 0, 5);
}

TEST(buffers_lie_at_their_offsets_and_may_overlap)
{
	VkBuffer buffers[3];
	VkMemoryRequirements needs;
	VkBindBufferMemoryInfo binds[COUNT(buffers)];

	for (uint32_t i = 0; i < COUNT(buffers); i++) {
		buffers[i] = buffer_make_unbound(gpu, 8 * KIB, NULL);
		vkGetBufferMemoryRequirements(gpu->device, buffers[i], &needs);
	}
	/* So that the allocation under test does not start a slab. */
	buffer_make(gpu, 10, 0);
	size_t step = needs.alignment, size = COUNT(buffers) * step + needs.size;
	VkDeviceMemory memory =
		memory_make(gpu, size, memory_type_mapped(gpu, needs.memoryTypeBits), NULL);
	uint32_t *words = memset(memory_map(gpu, memory, 0), 0, size);
	for (uint32_t i = 0; i < COUNT(buffers); i++)
		binds[i] = (VkBindBufferMemoryInfo){ STYPE(BIND_BUFFER_MEMORY_INFO), NULL,
						     buffers[i], memory, (i + 1) * step };
	CHECK(vkBindBufferMemory2(gpu->device, COUNT(binds), binds));

	VkCommandBuffer commands = gpu_begin(gpu);
	for (uint32_t i = 0; i < COUNT(buffers); i++) {
		vkCmdFillBuffer(commands, buffers[i], 0, VK_WHOLE_SIZE, i + 1);
		commands_barrier(commands);
	}
	gpu_finish(gpu, commands);
	for (uint32_t i = 0; i <= COUNT(buffers); i++)
		assert_int_equal(words[i * step / 4], i);
}

TEST(a_linear_image_is_read_through_its_mapping)
{
	VkImage image =
		MAKE(gpu, Image, IMAGE, .imageType = VK_IMAGE_TYPE_2D,
		     .format = VK_FORMAT_R8G8B8A8_UNORM, .extent = { 13, 7, 1 }, .mipLevels = 1,
		     .arrayLayers = 1, .samples = VK_SAMPLE_COUNT_1_BIT,
		     .tiling = VK_IMAGE_TILING_LINEAR, .usage = VK_IMAGE_USAGE_TRANSFER_DST_BIT);
	VkBufferImageCopy whole = { .imageSubresource = COLOR_LAYER, .imageExtent = { 13, 7, 1 } };
	VkSubresourceLayout layout;

	buffer_make(gpu, 10, 0);
	const char *mapped = memory_map(gpu, image_back(gpu, image, MAPPED), 0);
	VkCommandBuffer commands = gpu_begin(gpu);
	image_make_general(commands, image);
	vkCmdCopyBufferToImage(commands, buffer_make(gpu, 13 * 7, 1).handle, image,
			       VK_IMAGE_LAYOUT_GENERAL, 1, &whole);
	gpu_finish(gpu, commands);
	vkGetImageSubresourceLayout(gpu->device, image,
				    &(VkImageSubresource){ VK_IMAGE_ASPECT_COLOR_BIT }, &layout);
	for (uint32_t y = 0; y < 7; y++)
		assert_words((const uint32_t *)(mapped + layout.offset + y * layout.rowPitch), 13,
			     13 * y, 1);
}

TEST(every_type_that_can_be_mapped_carries_data_both_ways)
{
	struct kernel add = kernel_make(gpu, NULL);

	for (uint32_t i = 0; i < 2 * gpu->memory.memoryTypeCount; i++) {
		uint32_t type = i / 2;
		VkBuffer buffer = buffer_make_unbound(gpu, i % 2 ? 2 * MIB : 4 * KIB, NULL);
		VkMemoryRequirements needs;

		vkGetBufferMemoryRequirements(gpu->device, buffer, &needs);
		if (!(needs.memoryTypeBits >> type & 1) ||
		    !(gpu->memory.memoryTypes[type].propertyFlags &
		      VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT))
			continue;
		VkDeviceMemory memory = memory_make(gpu, needs.size, type, NULL);
		VkMappedMemoryRange all = { STYPE(MAPPED_MEMORY_RANGE), NULL, memory, 0,
					    VK_WHOLE_SIZE };
		uint32_t *words = memory_map(gpu, memory, 0);

		CHECK(vkBindBufferMemory(gpu->device, buffer, memory, 0));
		for (uint32_t round = 1; round <= 3; round++) {
			for (uint32_t j = 0; j < GROUP; j++)
				words[j] = j;
			CHECK(vkFlushMappedMemoryRanges(gpu->device, 1, &all));
			kernel_run(gpu, &add, kernel_set(gpu, &add, buffer, buffer), round, 1);
			CHECK(vkInvalidateMappedMemoryRanges(gpu->device, 1, &all));
			assert_words(words, GROUP, round, 1);
		}
	}
}
