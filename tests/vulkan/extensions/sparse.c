/* Tests sparse buffers and images. */
#include "suite.h"

#define PAGES 4
#define COPIES (VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT)

struct sparse_buffer {
	VkBuffer handle;
	VkDeviceSize page;
	uint32_t type;
};

static struct sparse_buffer sparse_buffer_make(struct gpu *gpu)
{
	VkBuffer handle =
		MAKE(gpu, Buffer, BUFFER,
		     .flags = VK_BUFFER_CREATE_SPARSE_BINDING_BIT |
			      VK_BUFFER_CREATE_SPARSE_RESIDENCY_BIT,
		     .size = 16 * MIB, .usage = COPIES | VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
	VkMemoryRequirements needs;

	vkGetBufferMemoryRequirements(gpu->device, handle, &needs);
	return (struct sparse_buffer){ .handle = handle,
				       .page = needs.alignment,
				       .type = memory_type_mapped(gpu, needs.memoryTypeBits) };
}

static void bind_and_wait(const struct gpu *gpu, VkBindSparseInfo info)
{
	info.sType = VK_STRUCTURE_TYPE_BIND_SPARSE_INFO;
	CHECK(vkQueueBindSparse(gpu->queue, 1, &info, gpu->fence));
	fence_consume(gpu, gpu->fence);
}

/* Page i gets the word `first` + i throughout. */
static VkCommandBuffer record_fills(struct gpu *gpu, const struct sparse_buffer *buffer,
				    uint32_t pages, uint32_t first)
{
	VkCommandBuffer commands = gpu_begin(gpu);

	for (uint32_t i = 0; i < pages; i++)
		vkCmdFillBuffer(commands, buffer->handle, i * buffer->page, buffer->page,
				first + i);
	commands_end(commands);
	return commands;
}

TEST(sparse_buffer_pages_lie_in_the_memory_that_they_are_bound_to)
{
	struct sparse_buffer buffer = sparse_buffer_make(gpu);
	/* Two pieces of a slab, and two places in an allocation of its own. */
	VkDeviceMemory large = memory_make(gpu, 4 * MIB, buffer.type, NULL);
	VkSparseMemoryBind binds[PAGES] = {
		{ .memory = memory_make(gpu, buffer.page, buffer.type, NULL) },
		{ .memory = large, .memoryOffset = 3 * MIB },
		{ .memory = memory_make(gpu, buffer.page, buffer.type, NULL) },
		{ .memory = large },
	};
	VkSparseBufferMemoryBindInfo all = { .buffer = buffer.handle,
					     .bindCount = PAGES,
					     .pBinds = binds };
	uint32_t *in_large = memory_map(gpu, large, 0);
	const uint32_t *pages[PAGES] = { memory_map(gpu, binds[0].memory, 0),
					 in_large + 3 * MIB / 4,
					 memory_map(gpu, binds[2].memory, 0), in_large };

	for (uint32_t i = 0; i < PAGES; i++) {
		binds[i].resourceOffset = i * buffer.page;
		binds[i].size = buffer.page;
	}
	bind_and_wait(gpu, (VkBindSparseInfo){ .bufferBindCount = 1, .pBufferBinds = &all });
	gpu_run(gpu, record_fills(gpu, &buffer, PAGES, 10));
	for (uint32_t i = 0; i < PAGES; i++)
		assert_words(pages[i], buffer.page / 4, 10 + i, 0);

	/* The first page moves, and its old memory keeps its bytes. */
	binds[0].memory = large;
	binds[0].memoryOffset = MIB;
	all.bindCount = 1;
	bind_and_wait(gpu, (VkBindSparseInfo){ .bufferBindCount = 1, .pBufferBinds = &all });
	gpu_run(gpu, record_fills(gpu, &buffer, 1, 20));
	assert_words(in_large + MIB / 4, buffer.page / 4, 20, 0);
	assert_words(pages[0], buffer.page / 4, 10, 0);
}

TEST(sparse_binds_wait_for_and_signal_both_kinds_of_semaphore)
{
	struct sparse_buffer buffer = sparse_buffer_make(gpu);
	const uint32_t *neighbour =
		memory_map(gpu, memory_make(gpu, buffer.page, buffer.type, NULL), 0);
	VkSparseMemoryBind bind = { .size = buffer.page,
				    .memory = memory_make(gpu, buffer.page, buffer.type, NULL) };
	VkSparseBufferMemoryBindInfo all = { .buffer = buffer.handle,
					     .bindCount = 1,
					     .pBinds = &bind };
	VkSemaphore timeline = timeline_make(gpu, 0), bound = MAKE(gpu, Semaphore, SEMAPHORE);
	VkTimelineSemaphoreSubmitInfo values = { STYPE(TIMELINE_SEMAPHORE_SUBMIT_INFO),
						 .waitSemaphoreValueCount = 1,
						 .pWaitSemaphoreValues = (uint64_t[]){ 1 },
						 .signalSemaphoreValueCount = 2,
						 .pSignalSemaphoreValues = (uint64_t[]){ 2, 0 } };
	VkBindSparseInfo info = {
		STYPE(BIND_SPARSE_INFO),   .pNext = &values,
		.waitSemaphoreCount = 1,   .pWaitSemaphores = &timeline,
		.bufferBindCount = 1,	   .pBufferBinds = &all,
		.signalSemaphoreCount = 2, .pSignalSemaphores = (VkSemaphore[]){ timeline, bound }
	};
	const uint32_t *words = memory_map(gpu, bind.memory, 0), before = *neighbour;

	CHECK(vkQueueBindSparse(gpu->queue, 1, &info, VK_NULL_HANDLE));
	assert_result(timeline_wait(gpu, timeline, 2, 10000000), VK_TIMEOUT);
	timeline_signal(gpu, timeline, 1);
	gpu_submit(gpu, (struct submission){ .commands = record_fills(gpu, &buffer, 1, 77),
					     .wait = bound,
					     .fence = gpu->fence });
	assert_result(timeline_wait(gpu, timeline, 2, PATIENCE), VK_SUCCESS);
	fence_consume(gpu, gpu->fence);
	assert_words(words, buffer.page / 4, 77, 0);
	assert_int_equal(*neighbour, before);
}

static VkExtent3D tile_of(const struct gpu *gpu, VkImage image)
{
	VkSparseImageMemoryRequirements needs;
	VkSparseImageFormatProperties format;
	uint32_t count = 1;

	vkGetImageSparseMemoryRequirements(gpu->device, image, &count, &needs);
	assert_int_equal(count, 1);
	vkGetPhysicalDeviceSparseImageFormatProperties(
		gpu->physical, VK_FORMAT_R32_UINT, VK_IMAGE_TYPE_2D, VK_SAMPLE_COUNT_1_BIT,
		VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT,
		VK_IMAGE_TILING_OPTIMAL, &count, &format);
	assert_int_equal(count, 1);
	assert_memory_equal(&format.imageGranularity, &needs.formatProperties.imageGranularity,
			    sizeof(VkExtent3D));
	return format.imageGranularity;
}

TEST(sparse_image_tiles_keep_their_texels)
{
	VkImage image = MAKE(
		gpu, Image, IMAGE,
		.flags = VK_IMAGE_CREATE_SPARSE_BINDING_BIT | VK_IMAGE_CREATE_SPARSE_RESIDENCY_BIT,
		.imageType = VK_IMAGE_TYPE_2D, .format = VK_FORMAT_R32_UINT,
		.extent = { 1024, 1024, 1 }, .mipLevels = 1, .arrayLayers = 1,
		.samples = VK_SAMPLE_COUNT_1_BIT,
		.usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT);
	VkExtent3D tile = tile_of(gpu, image);
	const uint32_t texels = tile.width * tile.height;
	struct buffer from = buffer_make(gpu, (size_t)2 * texels, 3),
		      to = buffer_make(gpu, (size_t)2 * texels, 0);
	VkSparseImageMemoryBind binds[2];
	VkSparseImageMemoryBindInfo all = { .image = image,
					    .bindCount = COUNT(binds),
					    .pBinds = binds };
	VkBufferImageCopy copies[COUNT(binds)];
	VkMemoryRequirements needs;

	vkGetImageMemoryRequirements(gpu->device, image, &needs);
	for (uint32_t i = 0; i < COUNT(binds); i++) {
		VkOffset3D corner = { .x = (int32_t)((1 + 2 * i) * tile.width),
				      .y = (int32_t)tile.height };

		binds[i] = (VkSparseImageMemoryBind){
			.subresource.aspectMask = VK_IMAGE_ASPECT_COLOR_BIT,
			.offset = corner,
			.extent = tile,
			.memory = memory_make(gpu, needs.alignment,
					      memory_type(gpu, needs.memoryTypeBits, 0), NULL)
		};
		copies[i] = (VkBufferImageCopy){ .bufferOffset = sizeof(uint32_t) * texels * i,
						 .imageOffset = corner,
						 .imageExtent = tile,
						 .imageSubresource = {
							 .aspectMask = VK_IMAGE_ASPECT_COLOR_BIT,
							 .layerCount = 1 } };
	}
	bind_and_wait(gpu, (VkBindSparseInfo){ .imageBindCount = 1, .pImageBinds = &all });

	VkImageMemoryBarrier barrier = {
		STYPE(IMAGE_MEMORY_BARRIER), .dstAccessMask = VK_ACCESS_TRANSFER_WRITE_BIT,
		.newLayout = VK_IMAGE_LAYOUT_GENERAL, .image = image,
		.subresourceRange = { .aspectMask = VK_IMAGE_ASPECT_COLOR_BIT,
				      .levelCount = 1,
				      .layerCount = 1 }
	};
	VkCommandBuffer commands = gpu_begin(gpu);

	vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT,
			     VK_PIPELINE_STAGE_TRANSFER_BIT, 0, 0, NULL, 0, NULL, 1, &barrier);
	vkCmdCopyBufferToImage(commands, from.handle, image, VK_IMAGE_LAYOUT_GENERAL, COUNT(copies),
			       copies);
	commands_barrier(commands);
	vkCmdCopyImageToBuffer(commands, image, VK_IMAGE_LAYOUT_GENERAL, to.handle, COUNT(copies),
			       copies);
	gpu_finish(gpu, commands);
	assert_words(to.words, (size_t)2 * texels, 0, 3);
}
