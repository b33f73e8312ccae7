/* Tests the ways to record and dispatch compute work, and the transfers around it. */
#include "suite.h"

#include <string.h>

#include "address.comp.h"

TEST(a_dispatch_reads_and_writes_mapped_memory)
{
	struct kernel add = kernel_make(gpu, NULL);
	struct buffer from = buffer_make(gpu, 100 * GROUP, 3),
		      to = buffer_make(gpu, 100 * GROUP, 0);

	kernel_run(gpu, &add, kernel_set(gpu, &add, from.handle, to.handle), 7, 100);
	assert_words(to.words, 100 * GROUP, 7, 3);
	assert_words(from.words, 100 * GROUP, 0, 3);
}

TEST(a_recording_runs_again_until_it_is_replaced)
{
	struct kernel add = kernel_make(gpu, NULL);
	struct buffer sums = buffer_make(gpu, GROUP, 1);
	VkDescriptorSet set = kernel_set(gpu, &add, sums.handle, sums.handle);
	VkCommandBuffer commands = commands_make(gpu, gpu->pool, PRIMARY);

	for (uint32_t addend = 1; addend <= 100; addend *= 10) {
		commands_begin(commands, 0);
		kernel_dispatch(commands, &add, set, addend, 1);
		commands_end(commands);
		for (int i = 0; i < 3; i++)
			gpu_run(gpu, commands);
	}
	assert_words(sums.words, GROUP, 333, 1);
}

TEST(secondaries_run_in_the_order_of_their_execution)
{
	struct kernel add = kernel_make(gpu, NULL);
	struct buffer sums = buffer_make(gpu, GROUP, 1);
	VkDescriptorSet set = kernel_set(gpu, &add, sums.handle, sums.handle);
	VkCommandBuffer parts[2];

	CHECK(commands_allocate(gpu, command_pool_make(gpu, 0), SECONDARY, 2, parts));
	commands_begin(parts[0], VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT);
	commands_begin(parts[1], 0);
	kernel_dispatch(parts[0], &add, set, 5, 1);
	vkCmdFillBuffer(parts[1], sums.handle, 0, VK_WHOLE_SIZE, 1000);
	commands_end(parts[1]);
	commands_end(parts[0]);

	VkCommandBuffer commands = gpu_begin(gpu);
	vkCmdExecuteCommands(commands, 3, (VkCommandBuffer[]){ parts[0], parts[1], parts[0] });
	kernel_dispatch(commands, &add, set, 20, 1);
	gpu_finish(gpu, commands);
	assert_words(sums.words, GROUP, 1025, 0);
}

TEST(an_indirect_dispatch_takes_its_size_from_the_device)
{
	struct kernel add = kernel_make(gpu, NULL);
	struct buffer sums = buffer_make(gpu, 4 * GROUP, 0), size = buffer_make(gpu, 8, 0);
	VkDispatchIndirectCommand three = { 3, 1, 1 };
	VkCommandBuffer commands = gpu_begin(gpu);

	vkCmdUpdateBuffer(commands, size.handle, 12, sizeof(three), &three);
	commands_barrier(commands);
	kernel_bind(commands, &add, kernel_set(gpu, &add, sums.handle, sums.handle), 9);
	vkCmdDispatchIndirect(commands, size.handle, 12);
	gpu_finish(gpu, commands);
	assert_words(sums.words, 3 * GROUP, 9, 0);
	assert_words(sums.words + 3 * GROUP, GROUP, 0, 0);
}

TEST(transfers_copy_their_arguments_when_they_are_recorded)
{
	struct buffer from = buffer_make(gpu, 64, 1), to = buffer_make(gpu, 64, 0);
	uint32_t update[] = { 50, 60, 70 };
	VkBufferCopy regions[] = { { 40, 0, 16 }, { 80, 16, 16 } };
	VkBufferCopy2 last = { STYPE(BUFFER_COPY_2), .srcOffset = 252, .dstOffset = 252,
			       .size = 4 };
	VkCopyBufferInfo2 copy = {
		STYPE(COPY_BUFFER_INFO_2), NULL, from.handle, to.handle, 1, &last
	};
	VkCommandBuffer commands = gpu_begin(gpu);

	vkCmdCopyBuffer(commands, from.handle, to.handle, COUNT(regions), regions);
	vkCmdUpdateBuffer(commands, to.handle, 32, sizeof(update), update);
	vkCmdFillBuffer(commands, to.handle, 44, 8, 0xdeadbeef);
	vkCmdCopyBuffer2(commands, &copy);
	memset(update, 0, sizeof(update));
	memset(regions, 0, sizeof(regions));
	gpu_finish(gpu, commands);

	assert_words(to.words, 4, 10, 1);
	assert_words(to.words + 4, 4, 20, 1);
	assert_words(to.words + 8, 3, 50, 10);
	assert_words(to.words + 11, 2, 0xdeadbeef, 0);
	assert_words(to.words + 13, 50, 0, 0);
	assert_int_equal(to.words[63], 63);
}

static struct buffer addressable(struct gpu *gpu, VkDeviceAddress *address)
{
	VkMemoryAllocateFlagsInfo flags = { STYPE(MEMORY_ALLOCATE_FLAGS_INFO),
					    .flags = VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT };
	VkBuffer handle = MAKE(gpu, Buffer, BUFFER, .size = 8 * GROUP,
			       .usage = VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT |
					VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
	struct buffer buffer = buffer_back(gpu, handle, &flags);
	VkBufferDeviceAddressInfo info = { STYPE(BUFFER_DEVICE_ADDRESS_INFO), .buffer = handle };

	*address = vkGetBufferDeviceAddress(gpu->device, &info);
	return buffer;
}

TEST(a_shader_follows_device_addresses)
{
	struct kernel twice = kernel_make(gpu, &(struct kernel_options){ SPIRV(address_code) });
	VkDeviceAddress link_address, data_address;
	struct buffer link = addressable(gpu, &link_address),
		      data = addressable(gpu, &data_address);
	VkCommandBuffer commands = gpu_begin(gpu);

	for (uint32_t i = 0; i < 2 * GROUP; i++)
		data.words[i] = i;
	data_address += 4 * GROUP;
	memcpy(link.words, &data_address, sizeof(data_address));
	vkCmdBindPipeline(commands, COMPUTE, twice.pipeline);
	vkCmdPushConstants(commands, twice.layout, VK_SHADER_STAGE_COMPUTE_BIT, 0, 8,
			   &link_address);
	vkCmdDispatch(commands, 1, 1, 1);
	gpu_finish(gpu, commands);
	assert_words(data.words, GROUP, 0, 1);
	assert_words(data.words + GROUP, GROUP, 2 * GROUP, 2);
}

TEST(a_vulkan_1_0_program_computes)
{
	gpu_reopen(gpu, &(struct gpu_options){ .vulkan_1_0 = true });
	struct kernel add = kernel_make(gpu, NULL);
	struct buffer sums = buffer_make(gpu, GROUP, 2);

	kernel_run(gpu, &add, kernel_set(gpu, &add, sums.handle, sums.handle), 1, 1);
	assert_words(sums.words, GROUP, 1, 2);
}
