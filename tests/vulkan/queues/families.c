/* Several queues, of several families. Lavapipe has one queue, so this needs the stand-in or a GPU.
 */
#include <stdio.h>

#include "suite.h"
#include "tree.h"

#define WORDS 4096
#define ROUNDS 50
#define RUNS_COMMANDS (VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT)

struct queue {
	const struct gpu *gpu;
	VkQueue handle;
	uint32_t family, number; /* the number is its name in the tree */
	VkCommandPool pool;
	VkFence fence;
	struct buffer buffer;
};

struct queues {
	uint32_t count, family_count, families[FAMILIES_MAX];
	struct queue at[QUEUES_MAX];
};

/* Every queue of the families that have any of these flags, each with an exclusive buffer. */
static void open_queues(struct gpu *gpu, VkQueueFlags flags, struct queues *queues)
{
	VkQueueFamilyProperties families[FAMILIES_MAX];
	uint32_t count = FAMILIES_MAX, number = 0;

	gpu_reopen(gpu, &(struct gpu_options){ .all_queues = true });
	vkGetPhysicalDeviceQueueFamilyProperties(gpu->physical, &count, families);
	*queues = (struct queues){ 0 };
	for (uint32_t family = 0; family < count; number += families[family++].queueCount) {
		if (!(families[family].queueFlags & flags))
			continue;
		queues->families[queues->family_count++] = family;
		for (uint32_t i = 0; i < families[family].queueCount; i++) {
			struct queue *queue = &queues->at[queues->count++];

			*queue = (struct queue){
				.gpu = gpu,
				.family = family,
				.number = number + i,
				.pool = MAKE(gpu, CommandPool, COMMAND_POOL,
					     .queueFamilyIndex = family),
				.fence = MAKE(gpu, Fence, FENCE),
				.buffer = buffer_make(gpu, WORDS, 0),
			};
			vkGetDeviceQueue(gpu->device, family, i, &queue->handle);
		}
	}
	assert_true(queues->family_count > 1);
}

static VkCommandBuffer begin(const struct queue *queue)
{
	VkCommandBuffer commands = commands_make(queue->gpu, queue->pool, PRIMARY);

	commands_begin(commands, 0);
	return commands;
}

/* Ends the recording, and gives the submission the queue's fence. */
static void submit(const struct queue *queue, struct submission submission)
{
	commands_end(submission.commands);
	submission.queue = queue->handle;
	submission.fence = queue->fence;
	gpu_submit(queue->gpu, submission);
}

static VkCommandBuffer record_fill(const struct queue *queue, uint32_t word)
{
	VkCommandBuffer commands = begin(queue);

	vkCmdFillBuffer(commands, queue->buffer.handle, 0, VK_WHOLE_SIZE, word);
	return commands;
}

static void assert_queue(const struct gpu *gpu, const struct queue *queue, uint32_t submits,
			 uint32_t pending)
{
	struct node pool = NODE(gpu, COMMAND_POOL, queue->pool), node = { "" };

	if (*pool.path)
		snprintf(node.path, sizeof(node.path), "%.400s../../queue/%u/", pool.path,
			 queue->number);
	assert_status(&pool, "family", "%u", queue->family);
	assert_status(&node, "family", "%u", queue->family);
	assert_status(&node, "submits", "%u", submits);
	assert_status(&node, "pending", "%u", pending);
}

static struct buffer buffer_for_all(struct gpu *gpu, const struct queues *queues)
{
	VkBuffer handle = MAKE(gpu, Buffer, BUFFER, .size = sizeof(uint32_t[WORDS]),
			       .usage = VK_BUFFER_USAGE_STORAGE_BUFFER_BIT,
			       .sharingMode = VK_SHARING_MODE_CONCURRENT,
			       .queueFamilyIndexCount = queues->family_count,
			       .pQueueFamilyIndices = queues->families);
	struct buffer buffer = buffer_back(gpu, handle, NULL);

	for (uint32_t i = 0; i < WORDS; i++)
		buffer.words[i] = i;
	return buffer;
}

/* Queue i adds 1 to stage i, giving stage i + 1. So the last stage is right only in that order. */
struct chain {
	struct buffer stages[QUEUES_MAX + 1];
	VkCommandBuffer commands[QUEUES_MAX];
};

static void record_chain(struct gpu *gpu, const struct queues *queues, struct chain *chain)
{
	struct kernel kernel = kernel_make(gpu, NULL);

	chain->stages[0] = buffer_for_all(gpu, queues);
	for (uint32_t i = 0; i < queues->count; i++) {
		chain->stages[i + 1] = buffer_for_all(gpu, queues);
		chain->commands[i] = begin(&queues->at[i]);
		kernel_dispatch(chain->commands[i], &kernel,
				kernel_set(gpu, &kernel, chain->stages[i].handle,
					   chain->stages[i + 1].handle),
				1, WORDS / GROUP);
	}
}

TEST(every_family_can_do_something)
{
	VkQueueFamilyProperties families[FAMILIES_MAX];
	VkQueueFamilyProperties2 families2[FAMILIES_MAX];
	uint32_t count = FAMILIES_MAX, count2 = FAMILIES_MAX, counted, counted2;

	for (uint32_t i = 0; i < FAMILIES_MAX; i++)
		families2[i] = (VkQueueFamilyProperties2){ STYPE(QUEUE_FAMILY_PROPERTIES_2) };
	vkGetPhysicalDeviceQueueFamilyProperties(gpu->physical, &counted, NULL);
	vkGetPhysicalDeviceQueueFamilyProperties(gpu->physical, &count, families);
	vkGetPhysicalDeviceQueueFamilyProperties2(gpu->physical, &counted2, NULL);
	vkGetPhysicalDeviceQueueFamilyProperties2(gpu->physical, &count2, families2);
	assert_true(count > 1);
	assert_int_equal(counted, count);
	assert_int_equal(counted2, count);
	assert_int_equal(count2, count);
	for (uint32_t i = 0; i < count; i++) {
		assert_int_not_equal(families[i].queueFlags, 0);
		assert_memory_equal(&families[i], &families2[i].queueFamilyProperties,
				    sizeof(*families));
	}
}

TEST(each_queue_runs_its_own_work_and_counts_it)
{
	struct queues queues;

	open_queues(gpu, RUNS_COMMANDS, &queues);
	for (uint32_t i = 0; i < queues.count; i++) {
		for (uint32_t round = 0; round <= i % 3; round++) {
			submit(&queues.at[i],
			       (struct submission){
				       .commands = record_fill(&queues.at[i], i + round) });
			fence_consume(gpu, queues.at[i].fence);
		}
	}
	for (uint32_t i = 0; i < queues.count; i++) {
		assert_words(queues.at[i].buffer.words, WORDS, i + i % 3, 0);
		assert_queue(gpu, &queues.at[i], 1 + i % 3, 0);
	}
}

TEST(a_queue_that_waits_holds_no_other_back)
{
	struct queues queues;

	open_queues(gpu, RUNS_COMMANDS, &queues);
	VkSemaphore gate = timeline_make(gpu, 0);
	const struct queue *held = &queues.at[0];

	submit(held, (struct submission){
			     .commands = record_fill(held, 7), .wait = gate, .wait_value = 1 });
	for (const struct queue *other = held + 1; other < queues.at + queues.count; other++) {
		submit(other, (struct submission){ .commands = record_fill(other, 8) });
		CHECK(vkQueueWaitIdle(other->handle));
		assert_words(other->buffer.words, WORDS, 8, 0);
		assert_queue(gpu, other, 1, 0);
	}
	assert_result(vkGetFenceStatus(gpu->device, held->fence), VK_NOT_READY);
	assert_queue(gpu, held, 1, 1);
	timeline_signal(gpu, gate, 1);
	CHECK(vkDeviceWaitIdle(gpu->device));
	assert_words(held->buffer.words, WORDS, 7, 0);
	assert_queue(gpu, held, 1, 0);
}

TEST(binary_semaphores_pass_work_from_queue_to_queue)
{
	struct queues queues;
	struct chain chain;
	VkSemaphore before = VK_NULL_HANDLE;

	open_queues(gpu, VK_QUEUE_COMPUTE_BIT, &queues);
	record_chain(gpu, &queues, &chain);
	for (uint32_t i = 0; i < queues.count; i++) {
		VkSemaphore after = MAKE(gpu, Semaphore, SEMAPHORE);

		submit(&queues.at[i], (struct submission){ .commands = chain.commands[i],
							   .wait = before,
							   .signal = after });
		before = after;
	}
	fence_consume(gpu, queues.at[queues.count - 1].fence);
	assert_words(chain.stages[queues.count].words, WORDS, queues.count, 1);
}

TEST(a_timeline_orders_queues_that_were_given_their_work_backwards)
{
	struct queues queues;
	struct chain chain;

	open_queues(gpu, VK_QUEUE_COMPUTE_BIT, &queues);
	record_chain(gpu, &queues, &chain);
	VkSemaphore timeline = timeline_make(gpu, 0);

	for (uint32_t i = queues.count; i--;)
		submit(&queues.at[i], (struct submission){ .commands = chain.commands[i],
							   .wait = timeline,
							   .wait_value = i + 1,
							   .signal = timeline,
							   .signal_value = i + 2 });
	for (uint32_t i = 0; i < queues.count; i++)
		assert_queue(gpu, &queues.at[i], 1, 1);
	/* The host may write until its signal lets the work begin. */
	for (uint32_t i = 0; i < WORDS; i++)
		chain.stages[0].words[i] = 3 * i;
	timeline_signal(gpu, timeline, 1);
	CHECK(timeline_wait(gpu, timeline, queues.count + 1, PATIENCE));
	assert_words(chain.stages[queues.count].words, WORDS, queues.count, 3);
}

/* The same barriers are the release on one queue, and the acquire on the other. */
static void record_transfer(VkCommandBuffer commands, const struct queue *from,
			    const struct queue *to, VkImage image)
{
	VkBufferMemoryBarrier of_buffer = {
		STYPE(BUFFER_MEMORY_BARRIER),
		.srcAccessMask = VK_ACCESS_TRANSFER_WRITE_BIT,
		.dstAccessMask = VK_ACCESS_TRANSFER_READ_BIT,
		.srcQueueFamilyIndex = from->family,
		.dstQueueFamilyIndex = to->family,
		.buffer = from->buffer.handle,
		.size = VK_WHOLE_SIZE,
	};
	VkImageMemoryBarrier of_image = {
		STYPE(IMAGE_MEMORY_BARRIER),
		.srcAccessMask = VK_ACCESS_TRANSFER_WRITE_BIT,
		.dstAccessMask = VK_ACCESS_TRANSFER_READ_BIT,
		.oldLayout = VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL,
		.newLayout = VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL,
		.srcQueueFamilyIndex = from->family,
		.dstQueueFamilyIndex = to->family,
		.image = image,
		.subresourceRange = { VK_IMAGE_ASPECT_COLOR_BIT, .levelCount = 1, .layerCount = 1 },
	};

	vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_TRANSFER_BIT,
			     VK_PIPELINE_STAGE_TRANSFER_BIT, 0, 0, NULL, 1, &of_buffer, 1,
			     &of_image);
}

static VkImage image_to_write(struct gpu *gpu, VkCommandBuffer commands, VkExtent3D extent)
{
	VkMemoryRequirements needs;
	VkImageMemoryBarrier barrier = {
		STYPE(IMAGE_MEMORY_BARRIER),
		.dstAccessMask = VK_ACCESS_TRANSFER_WRITE_BIT,
		.newLayout = VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL,
		.srcQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
		.dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
		.image = MAKE(gpu, Image, IMAGE, .imageType = VK_IMAGE_TYPE_2D,
			      .format = VK_FORMAT_R32_UINT, .extent = extent, .mipLevels = 1,
			      .arrayLayers = 1, .samples = VK_SAMPLE_COUNT_1_BIT,
			      .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT |
				       VK_IMAGE_USAGE_TRANSFER_DST_BIT),
		.subresourceRange = { VK_IMAGE_ASPECT_COLOR_BIT, .levelCount = 1, .layerCount = 1 },
	};

	vkGetImageMemoryRequirements(gpu->device, barrier.image, &needs);
	uint32_t type = memory_type(gpu, needs.memoryTypeBits, VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT);

	CHECK(vkBindImageMemory(gpu->device, barrier.image,
				memory_make(gpu, needs.size, type, NULL), 0));
	vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT,
			     VK_PIPELINE_STAGE_TRANSFER_BIT, 0, 0, NULL, 0, NULL, 1, &barrier);
	return barrier.image;
}

TEST(a_buffer_and_an_image_pass_from_one_family_to_another)
{
	const VkBufferImageCopy all = {
		.imageSubresource = { VK_IMAGE_ASPECT_COLOR_BIT, .layerCount = 1 },
		.imageExtent = { 64, WORDS / 64, 1 },
	};
	struct queues queues;

	open_queues(gpu, RUNS_COMMANDS, &queues);
	const struct queue *from = &queues.at[queues.count - 1], *to = &queues.at[0];
	struct buffer source = buffer_make(gpu, WORDS, 5), texels = buffer_make(gpu, WORDS, 0);
	VkSemaphore released = MAKE(gpu, Semaphore, SEMAPHORE);
	VkCommandBuffer upload = record_fill(from, 9), use = begin(to);
	VkImage image = image_to_write(gpu, upload, all.imageExtent);

	vkCmdCopyBufferToImage(upload, source.handle, image, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL,
			       1, &all);
	record_transfer(upload, from, to, image);
	submit(from, (struct submission){ .commands = upload, .signal = released });
	record_transfer(use, from, to, image);
	vkCmdCopyImageToBuffer(use, image, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, texels.handle, 1,
			       &all);
	vkCmdCopyBuffer(use, from->buffer.handle, to->buffer.handle, 1,
			&(VkBufferCopy){ .size = sizeof(uint32_t[WORDS]) });
	submit(to, (struct submission){ .commands = use, .wait = released });
	fence_consume(gpu, to->fence);
	assert_words(texels.words, WORDS, 0, 5);
	assert_words(to->buffer.words, WORDS, 9, 0);
}

static void *fill_in_rounds(void *argument)
{
	const struct queue *queue = argument;

	for (uint32_t round = 0; round < ROUNDS; round++) {
		uint32_t word = queue->number * ROUNDS + round;

		submit(queue, (struct submission){ .commands = record_fill(queue, word) });
		fence_consume(queue->gpu, queue->fence);
		assert_words(queue->buffer.words, WORDS, word, 0);
		CHECK(vkResetCommandPool(queue->gpu->device, queue->pool, 0));
	}
	return NULL;
}

TEST(each_queue_has_a_thread_of_its_own)
{
	pthread_t threads[QUEUES_MAX];
	struct queues queues;

	open_queues(gpu, RUNS_COMMANDS, &queues);
	for (uint32_t i = 0; i < queues.count; i++)
		assert_int_equal(pthread_create(&threads[i], NULL, fill_in_rounds, &queues.at[i]),
				 0);
	for (uint32_t i = 0; i < queues.count; i++) {
		pthread_join(threads[i], NULL);
		assert_queue(gpu, &queues.at[i], ROUNDS, 0);
	}
}
