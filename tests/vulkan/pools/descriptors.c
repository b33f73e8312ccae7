/* Tests the rules of vkAllocateDescriptorSets, and what happens when a pool is too small. */
#include "suite.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "ledger.h"
#include "tree.h"

#define BATCH 8
#define FREEABLE VK_DESCRIPTOR_POOL_CREATE_FREE_DESCRIPTOR_SET_BIT

static void assert_usable(struct gpu *gpu, const struct kernel *add, VkDescriptorSet set)
{
	struct buffer data = buffer_make(gpu, GROUP, 1);

	set_write(gpu, set, data.handle, data.handle);
	kernel_run(gpu, add, set, 3, 1);
	assert_words(data.words, GROUP, 3, 1);
}

static void assert_refused(struct gpu *gpu, VkDescriptorPool pool, VkDescriptorSetLayout layout,
			   uint32_t count, VkResult expected)
{
	VkDescriptorSet sets[count];

	memset(sets, 0xa5, sizeof(sets));
	assert_result(sets_allocate(gpu, pool, layout, count, sets), expected);
	for (uint32_t i = 0; i < count; i++)
		assert_true(sets[i] == VK_NULL_HANDLE);
}

/* The size of the file that a binding names, which tells the test's buffers apart. */
static size_t target_size(const struct node *set, const char *binding)
{
	const char *context_end = strstr(set->path, "/descpool/");
	char path[1024];
	struct stat file;

	snprintf(path, sizeof(path), "%.*s/%s", (int)(context_end - set->path), set->path,
		 node_value(set, binding));
	if (stat(path, &file))
		give_up("%s: %m", path);
	return file.st_size;
}

TEST(a_pool_counts_its_sets_and_descriptors)
{
	struct kernel add = kernel_make(gpu, NULL);
	VkDescriptorPool pool = descriptor_pool_make(gpu, 4, 9, FREEABLE);
	struct node folder = NODE(gpu, DESCRIPTOR_POOL, pool);
	VkDescriptorSet sets[4];

	CHECK(sets_allocate(gpu, pool, add.set_layout, 3, sets));
	assert_status(&folder, "sets", "3");
	assert_status(&folder, "maxsets", "4");
	assert_status(&folder, "storage_buffer", "6 9");
	assert_children(&folder, 3);

	struct node freed = NODE(gpu, DESCRIPTOR_SET, sets[1]);
	CHECK(vkFreeDescriptorSets(gpu->device, pool, 2,
				   (VkDescriptorSet[]){ VK_NULL_HANDLE, sets[1] }));
	assert_gone(&freed);
	assert_status(&folder, "storage_buffer", "4 9");
	assert_usable(gpu, &add, sets[2]);

	CHECK(vkResetDescriptorPool(gpu->device, pool, 0));
	assert_status(&folder, "sets", "0");
	assert_status(&folder, "storage_buffer", "0 9");
	assert_children(&folder, 0);
	CHECK(sets_allocate(gpu, pool, add.set_layout, 4, sets));
	assert_status(&folder, "spilled", "0");
	assert_usable(gpu, &add, sets[3]);
}

TEST(a_new_set_is_undefined_and_can_be_bound)
{
	struct kernel add = kernel_make(gpu, NULL);
	VkDescriptorPool pool = descriptor_pool_make(gpu, 1, 2, 0);
	VkDescriptorSet set;

	/* The second set may lie where the first one did. */
	for (int round = 0; round < 2; round++) {
		CHECK(sets_allocate(gpu, pool, add.set_layout, 1, &set));
		struct node node = NODE(gpu, DESCRIPTOR_SET, set);
		assert_status(&node, "binding 0", "storage_buffer undefined");
		assert_status(&node, "binding 1", "storage_buffer undefined");
		VkCommandBuffer commands = gpu_begin(gpu);
		kernel_bind(commands, &add, set, 0);
		gpu_finish(gpu, commands);
		assert_usable(gpu, &add, set);
		CHECK(vkResetDescriptorPool(gpu->device, pool, 0));
	}
}

/* Lavapipe 22.3 writes to the freed buffer when such a set is bound, so gpufs must shield it. */
TEST(unused_descriptors_may_be_unwritten_or_destroyed)
{
	need_gpufs(gpu);
	struct kernel add = kernel_make(
		gpu, &(struct kernel_options){ .set_layout = set_layout_make(gpu, STORAGE, 4, 0) });
	struct buffer doomed = buffer_make(gpu, 25, 0);
	VkDescriptorSet set = set_make(gpu, add.set_layout);
	VkDescriptorBufferInfo info = { doomed.handle, 0, VK_WHOLE_SIZE };
	VkWriteDescriptorSet write = write_of_buffer(set, 3, STORAGE, &info);
	struct node node = NODE(gpu, DESCRIPTOR_SET, set);

	vkUpdateDescriptorSets(gpu->device, 1, &write, 0, NULL);
	assert_int_equal(target_size(&node, "binding 3 storage_buffer"), 100);
	buffer_destroy(gpu, doomed);
	assert_usable(gpu, &add, set);
	assert_status(&node, "binding 2", "storage_buffer undefined");
	assert_status(&node, "binding 3", "storage_buffer destroyed");
	assert_int_equal(target_size(&node, "binding 0 storage_buffer"), 4 * GROUP);
}

TEST(a_batch_of_sets_fails_whole_at_every_allocation)
{
	static struct ledger ledger;
	VkDescriptorPoolSize size = { STORAGE, 2 * BATCH };
	VkDescriptorPoolCreateInfo info = { STYPE(DESCRIPTOR_POOL_CREATE_INFO), .maxSets = BATCH,
					    .poolSizeCount = 1, .pPoolSizes = &size };
	VkResult result = VK_ERROR_OUT_OF_HOST_MEMORY;
	size_t allowed;

	/* Drivers take a set's memory from the device, from the pool, or when the pool is made. */
	ledger_init(&ledger);
	gpu_reopen(gpu, &(struct gpu_options){ .allocator = &ledger.callbacks });
	struct kernel add = kernel_make(gpu, NULL);
	for (allowed = 0; result != VK_SUCCESS; allowed++) {
		VkDescriptorPool pool;
		VkDescriptorSet sets[BATCH];

		memset(sets, 0xa5, sizeof(sets));
		ledger_allow(&ledger, allowed);
		result = vkCreateDescriptorPool(gpu->device, &info, &ledger.callbacks, &pool);
		if (result != VK_SUCCESS) {
			assert_result(result, VK_ERROR_OUT_OF_HOST_MEMORY);
			continue;
		}
		result = sets_allocate(gpu, pool, add.set_layout, BATCH, sets);
		ledger_allow_all(&ledger);
		struct node folder = NODE(gpu, DESCRIPTOR_POOL, pool);
		if (result != VK_SUCCESS) {
			assert_result(result, VK_ERROR_OUT_OF_HOST_MEMORY);
			/* Lavapipe 22.3 forgets the null handles. */
			for (uint32_t i = 0; i < BATCH && gpu_is_gpufs(gpu); i++)
				assert_true(sets[i] == VK_NULL_HANDLE);
			assert_status(&folder, "sets", "0");
			assert_status(&folder, "storage_buffer", "0 %d", 2 * BATCH);
			CHECK(sets_allocate(gpu, pool, add.set_layout, BATCH, sets));
		}
		assert_status(&folder, "sets", "%d", BATCH);
		assert_usable(gpu, &add, sets[BATCH - 1]);
		vkDestroyDescriptorPool(gpu->device, pool, &ledger.callbacks);
	}
	assert_true(allowed > 1);
	gpu_reopen(gpu, NULL);
	assert_int_equal(ledger.bytes, 0);
}

/* The pool must have room for three sets, and no more. */
static void overfill(struct gpu *gpu, VkDescriptorPool pool, VkResult expected)
{
	struct kernel add = kernel_make(gpu, NULL);
	struct node folder = NODE(gpu, DESCRIPTOR_POOL, pool);
	VkDescriptorSet sets[3];

	CHECK(sets_allocate(gpu, pool, add.set_layout, 2, sets));
	assert_refused(gpu, pool, add.set_layout, 2, expected);
	assert_status(&folder, "sets", "2");
	CHECK(sets_allocate(gpu, pool, add.set_layout, 1, &sets[2]));
	assert_refused(gpu, pool, add.set_layout, 1, expected);
	CHECK(vkFreeDescriptorSets(gpu->device, pool, 1, &sets[0]));
	CHECK(sets_allocate(gpu, pool, add.set_layout, 1, &sets[0]));
	assert_status(&folder, "sets", "3");
	assert_usable(gpu, &add, sets[0]);
}

TEST(going_past_maxsets_is_out_of_pool_memory)
{
	need_gpufs(gpu);
	overfill(gpu, descriptor_pool_make(gpu, 3, 100, FREEABLE), VK_ERROR_OUT_OF_POOL_MEMORY);
}

TEST(going_past_maxsets_is_a_fragmented_pool_in_vulkan_1_0)
{
	need_gpufs(gpu);
	gpu_reopen(gpu, &(struct gpu_options){ .vulkan_1_0 = true });
	/* Vulkan 1.0 leaves it to the program to count, and some programs do not. */
	gpu->excused = "VUID-VkDescriptorSetAllocateInfo-";
	overfill(gpu, descriptor_pool_make(gpu, 3, 100, FREEABLE), VK_ERROR_FRAGMENTED_POOL);
}

static void spill(struct gpu *gpu, VkDescriptorPoolSize size)
{
	need_gpufs(gpu);
	struct kernel add = kernel_make(gpu, NULL);
	VkDescriptorPool pool = MAKE(gpu, DescriptorPool, DESCRIPTOR_POOL, .maxSets = BATCH,
				     .poolSizeCount = 1, .pPoolSizes = &size);
	struct node folder = NODE(gpu, DESCRIPTOR_POOL, pool);
	VkDescriptorSet sets[BATCH];

	for (int round = 0; round < 2; round++) {
		CHECK(sets_allocate(gpu, pool, add.set_layout, BATCH, sets));
		assert_status(&folder, "sets", "%d", BATCH);
		assert_true(node_number(&folder, "spilled") > 0);
		for (uint32_t i = 0; i < BATCH; i++)
			assert_usable(gpu, &add, sets[i]);
		assert_refused(gpu, pool, add.set_layout, 1, VK_ERROR_OUT_OF_POOL_MEMORY);
		CHECK(vkResetDescriptorPool(gpu->device, pool, 0));
	}
}

TEST(a_pool_that_is_short_of_descriptors_spills)
{
	spill(gpu, (VkDescriptorPoolSize){ STORAGE, 3 });
}

TEST(a_pool_that_lacks_a_type_spills)
{
	spill(gpu, (VkDescriptorPoolSize){ VK_DESCRIPTOR_TYPE_SAMPLER, 100 });
}

TEST(a_strict_pool_refuses_instead_of_spilling)
{
	need_gpufs(gpu);
	setenv("VKFS_STRICT", "1", 1);
	gpu_reopen(gpu, NULL);
	VkDescriptorPool pool = descriptor_pool_make(gpu, 100, 7, FREEABLE);
	struct node folder = NODE(gpu, DESCRIPTOR_POOL, pool);

	assert_refused(gpu, pool, set_layout_make(gpu, VK_DESCRIPTOR_TYPE_SAMPLER, 1, 0), 1,
		       VK_ERROR_OUT_OF_POOL_MEMORY);
	overfill(gpu, pool, VK_ERROR_OUT_OF_POOL_MEMORY);
	assert_status(&folder, "storage_buffer", "6 7");
	assert_status(&folder, "spilled", "0");
}
