/* Tests the rules of vkAllocateCommandBuffers and vkResetCommandPool. */
#include "suite.h"

#include <string.h>

#include "ledger.h"
#include "tree.h"

#define BATCH 8

/* Static, since a failed test leaves behind objects that refer to it. */
static struct ledger ledger;

static VkCommandPool counted_pool(struct gpu *gpu)
{
	VkCommandPoolCreateInfo info = { STYPE(COMMAND_POOL_CREATE_INFO),
					 .queueFamilyIndex = gpu->family };
	VkCommandPool pool;

	ledger_init(&ledger);
	CHECK(vkCreateCommandPool(gpu->device, &info, &ledger.callbacks, &pool));
	return pool;
}

static void counted_pool_destroy(struct gpu *gpu, VkCommandPool pool)
{
	vkDestroyCommandPool(gpu->device, pool, &ledger.callbacks);
	assert_int_not_equal(ledger.allocations, 0);
	assert_int_equal(ledger.bytes, 0);
}

/* Records `count` commands, which leave word i of `target` as `first` + i. */
static void record_fills(VkCommandBuffer commands, struct buffer target, uint32_t count,
			 uint32_t first)
{
	commands_begin(commands, 0);
	for (uint32_t i = 0; i < count; i++)
		vkCmdFillBuffer(commands, target.handle, 4 * i, 4, first + i);
	commands_end(commands);
}

static void assert_usable(struct gpu *gpu, VkCommandBuffer commands)
{
	struct buffer target = buffer_make(gpu, 2, 0);

	record_fills(commands, target, 2, 5);
	gpu_run(gpu, commands);
	assert_words(target.words, 2, 5, 1);
}

TEST(new_command_buffers_are_initial_and_of_their_level)
{
	VkCommandPool pool = command_pool_make(gpu, 0);
	struct node folder = NODE(gpu, COMMAND_POOL, pool);
	VkCommandBuffer buffers[5];

	CHECK(commands_allocate(gpu, pool, PRIMARY, 3, buffers));
	CHECK(commands_allocate(gpu, pool, SECONDARY, 2, buffers + 3));
	assert_children(&folder, 5);
	assert_status(&folder, "buffers", "5");
	assert_status(&folder, "initial", "5");
	for (uint32_t i = 0; i < COUNT(buffers); i++) {
		struct node node = NODE(gpu, COMMAND_BUFFER, buffers[i]);

		assert_status(&node, "state", "initial");
		assert_status(&node, "level", "%s", i < 3 ? "primary" : "secondary");
		assert_status(&node, "commands", "0");
	}
	for (uint32_t i = 0; i < 3; i++)
		assert_usable(gpu, buffers[i]);
}

TEST(freeing_skips_null_entries_and_a_pool_takes_the_rest_with_it)
{
	VkCommandPool pool = counted_pool(gpu);
	VkCommandBuffer buffers[3];

	CHECK(commands_allocate(gpu, pool, PRIMARY, 3, buffers));
	struct node folder = NODE(gpu, COMMAND_POOL, pool),
		    freed = NODE(gpu, COMMAND_BUFFER, buffers[1]);
	vkFreeCommandBuffers(gpu->device, pool, 3, (VkCommandBuffer[]){ NULL, buffers[1], NULL });
	assert_gone(&freed);
	assert_status(&folder, "buffers", "2");
	assert_usable(gpu, buffers[2]);
	counted_pool_destroy(gpu, pool);
	assert_gone(&folder);
}

TEST(a_batch_of_command_buffers_fails_whole_at_every_allocation)
{
	VkResult result = VK_ERROR_OUT_OF_HOST_MEMORY;
	size_t allowed;

	for (allowed = 0; result != VK_SUCCESS; allowed++) {
		VkCommandPool pool = counted_pool(gpu);
		struct node folder = NODE(gpu, COMMAND_POOL, pool);
		VkCommandBuffer earlier = commands_make(gpu, pool, PRIMARY), buffers[BATCH];

		memset(buffers, 0xa5, sizeof(buffers));
		ledger_allow(&ledger, allowed);
		result = commands_allocate(gpu, pool, PRIMARY, BATCH, buffers);
		ledger_allow_all(&ledger);
		if (result != VK_SUCCESS) {
			assert_result(result, VK_ERROR_OUT_OF_HOST_MEMORY);
			for (uint32_t i = 0; i < BATCH; i++)
				assert_null(buffers[i]);
			assert_status(&folder, "buffers", "1");
			assert_children(&folder, 1);
			CHECK(commands_allocate(gpu, pool, PRIMARY, BATCH, buffers));
		}
		assert_status(&folder, "buffers", "%d", BATCH + 1);
		assert_usable(gpu, earlier);
		assert_usable(gpu, buffers[BATCH - 1]);
		counted_pool_destroy(gpu, pool);
	}
	assert_true(allowed > 1);
}

/* A recording lies in the worker. */
TEST(recording_takes_none_of_the_programs_memory)
{
	need_gpufs(gpu);
	VkCommandPool pool = counted_pool(gpu);
	VkCommandBuffer commands = commands_make(gpu, pool, PRIMARY);
	struct node node = NODE(gpu, COMMAND_BUFFER, commands);
	struct buffer target = buffer_make(gpu, 1, 0);

	commands_begin(commands, 0);
	ledger_allow(&ledger, 0);
	for (uint32_t i = 0; i < 50000; i++)
		vkCmdFillBuffer(commands, target.handle, 0, 4, i);
	CHECK(vkEndCommandBuffer(commands));
	ledger_allow_all(&ledger);
	assert_status(&node, "state", "executable");
	assert_status(&node, "commands", "50000");
	CHECK(vkResetCommandPool(gpu->device, pool, 0));
	assert_usable(gpu, commands);
	counted_pool_destroy(gpu, pool);
}

TEST(resetting_a_pool_keeps_its_buffers_and_makes_them_initial)
{
	VkCommandPool pool = command_pool_make(gpu, 0);
	struct node folder = NODE(gpu, COMMAND_POOL, pool);
	struct buffer kept = buffer_make(gpu, 4, 0), doomed = buffer_make(gpu, 4, 0);
	VkCommandBuffer buffers[4];

	CHECK(commands_allocate(gpu, pool, PRIMARY, 4, buffers));
	commands_begin(buffers[1], 0);
	record_fills(buffers[2], kept, 4, 1);
	record_fills(buffers[3], doomed, 4, 1);
	buffer_destroy(gpu, doomed);
	assert_status(&folder, "initial", "1");
	assert_status(&folder, "recording", "1");
	assert_status(&folder, "executable", "1");
	assert_status(&folder, "invalid", "1");
	assert_status(&folder, "resets", "0");

	CHECK(vkResetCommandPool(gpu->device, pool, 0));
	assert_status(&folder, "buffers", "4");
	assert_status(&folder, "initial", "4");
	assert_status(&folder, "resets", "1");
	for (uint32_t i = 0; i < COUNT(buffers); i++)
		assert_usable(gpu, buffers[i]);
	assert_words(kept.words, 4, 0, 0);
}

TEST(resetting_a_pool_invalidates_the_primaries_that_hold_its_secondaries)
{
	VkCommandPool pool = command_pool_make(gpu, 0);
	VkCommandBuffer secondary = commands_make(gpu, pool, SECONDARY);
	VkCommandBuffer recording = gpu_begin(gpu), executable = gpu_begin(gpu),
			apart = gpu_begin(gpu);
	struct node nodes[] = { NODE(gpu, COMMAND_BUFFER, recording),
				NODE(gpu, COMMAND_BUFFER, executable),
				NODE(gpu, COMMAND_BUFFER, apart) };

	commands_begin(secondary, VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT);
	commands_end(secondary);
	vkCmdExecuteCommands(recording, 1, &secondary);
	vkCmdExecuteCommands(executable, 1, &secondary);
	commands_end(executable);
	commands_end(apart);
	CHECK(vkResetCommandPool(gpu->device, pool, 0));
	assert_status(&nodes[0], "state", "invalid");
	assert_status(&nodes[1], "state", "invalid");
	assert_status(&nodes[2], "state", "executable");
	if (gpu_is_gpufs(gpu))
		assert_true(*node_value(&nodes[1], "reason"));
	assert_usable(gpu, executable);
}

static void run_round(struct gpu *gpu, VkCommandPool pool, struct buffer target, uint32_t round)
{
	VkCommandBuffer buffers[BATCH];

	CHECK(commands_allocate(gpu, pool, PRIMARY, BATCH, buffers));
	for (uint32_t i = 0; i < BATCH; i++)
		record_fills(buffers[i], target, 200, round + i);
	gpu_run(gpu, buffers[BATCH - 1]);
	assert_words(target.words, 200, round + BATCH - 1, 1);
	CHECK(vkResetCommandPool(gpu->device, pool, 0));
	vkFreeCommandBuffers(gpu->device, pool, BATCH, buffers);
}

TEST(a_steady_loop_takes_no_new_memory)
{
	VkCommandPool pool = counted_pool(gpu);
	struct node folder = NODE(gpu, COMMAND_POOL, pool);
	struct buffer target = buffer_make(gpu, 200, 0);

	for (uint32_t round = 0; round < 3; round++)
		run_round(gpu, pool, target, round);
	size_t allocations = ledger.allocations, bytes = ledger.bytes;
	size_t shown = gpu_is_gpufs(gpu) ? node_number(&folder, "memory") : 0;
	for (uint32_t round = 3; round < 100; round++)
		run_round(gpu, pool, target, round);
	assert_int_equal(ledger.bytes, bytes);
	assert_status(&folder, "memory", "%zu", shown);
	/* Other drivers may free and allocate again. */
	if (gpu_is_gpufs(gpu))
		assert_int_equal(ledger.allocations, allocations);
	counted_pool_destroy(gpu, pool);
}

TEST(a_reset_keeps_memory_unless_it_releases_resources)
{
	need_gpufs(gpu);
	VkCommandPool pool = counted_pool(gpu);
	struct node folder = NODE(gpu, COMMAND_POOL, pool);
	VkCommandBuffer commands = commands_make(gpu, pool, PRIMARY);
	size_t bytes_before = ledger.bytes;

	record_fills(commands, buffer_make(gpu, 5000, 0), 5000, 0);
	size_t shown = node_number(&folder, "memory"), bytes_recorded = ledger.bytes;
	assert_true(shown >= 4 * 5000);

	CHECK(vkResetCommandPool(gpu->device, pool, 0));
	assert_status(&folder, "memory", "%zu", shown);
	assert_int_equal(ledger.bytes, bytes_recorded);
	CHECK(vkResetCommandPool(gpu->device, pool, VK_COMMAND_POOL_RESET_RELEASE_RESOURCES_BIT));
	assert_status(&folder, "memory", "0");
	assert_status(&folder, "buffers", "1");
	assert_true(ledger.bytes <= bytes_before);
	assert_usable(gpu, commands);
	counted_pool_destroy(gpu, pool);
}

TEST(trimming_a_pool_leaves_its_recordings_alone)
{
	VkCommandPool pool = command_pool_make(gpu, 0);
	struct buffer target = buffer_make(gpu, 1000, 0);
	VkCommandBuffer buffers[2];

	CHECK(commands_allocate(gpu, pool, PRIMARY, 2, buffers));
	record_fills(buffers[0], target, 1000, 1);
	record_fills(buffers[1], target, 1000, 2);
	vkFreeCommandBuffers(gpu->device, pool, 1, &buffers[0]);
	vkTrimCommandPool(gpu->device, pool, 0);
	gpu_run(gpu, buffers[1]);
	assert_words(target.words, 1000, 2, 1);
}
