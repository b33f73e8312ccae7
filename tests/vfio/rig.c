/* Opens a device on a vfio engine, and makes buffers on it. */
#include "tests/vfio/rig.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

void give_up(const char *file, int line, const char *what)
{
	fprintf(stderr, "%s:%d: %s\n", file, line, what);
	_Exit(1);
}

static void open_device(struct rig *rig)
{
	VkPhysicalDeviceVulkan12Features features = { STYPE(PHYSICAL_DEVICE_VULKAN_1_2_FEATURES),
						      .timelineSemaphore = true };
	VkDeviceQueueCreateInfo queue = { STYPE(DEVICE_QUEUE_CREATE_INFO), .queueCount = 1,
					  .pQueuePriorities = &(float){ 1 } };
	VkDeviceCreateInfo info = { STYPE(DEVICE_CREATE_INFO), &features, .queueCreateInfoCount = 1,
				    .pQueueCreateInfos = &queue };

	CHECK(rig->vk->CreateDevice(rig->engine->physical, &info, NULL, &rig->device));
	rig->engine->use_device(rig->engine, rig->device);
	rig->vk->GetDeviceQueue2(rig->device, &(VkDeviceQueueInfo2){ STYPE(DEVICE_QUEUE_INFO_2) },
				 &rig->queue);
	EXPECT(rig->queue);
}

struct rig rig_open(int connection)
{
	VkCommandPoolCreateInfo pool = { STYPE(COMMAND_POOL_CREATE_INFO) };
	VkFenceCreateInfo fence = { STYPE(FENCE_CREATE_INFO) };
	struct fault fault;
	struct rig rig = { vfio_engine_open(connection, &application_gpufs, &fault) };

	if (!rig.engine)
		give_up(__FILE__, __LINE__, fault.text);
	rig.vk = &rig.engine->vk;
	open_device(&rig);
	CHECK(rig.vk->CreateCommandPool(rig.device, &pool, NULL, &rig.pool));
	VkCommandBufferAllocateInfo commands = { STYPE(COMMAND_BUFFER_ALLOCATE_INFO),
						 .commandPool = rig.pool, .commandBufferCount = 1 };

	CHECK(rig.vk->AllocateCommandBuffers(rig.device, &commands, &rig.commands));
	CHECK(rig.vk->CreateFence(rig.device, &fence, NULL, &rig.fence));
	return rig;
}

void rig_close(struct rig *rig)
{
	rig->vk->DeviceWaitIdle(rig->device);
	rig->vk->DestroyFence(rig->device, rig->fence, NULL);
	rig->vk->DestroyCommandPool(rig->device, rig->pool, NULL);
	rig->vk->DestroyDevice(rig->device, NULL);
	rig->engine->close(rig->engine);
}

VkCommandBuffer rig_begin(struct rig *rig)
{
	VkCommandBufferBeginInfo info = { STYPE(COMMAND_BUFFER_BEGIN_INFO) };

	CHECK(rig->vk->ResetCommandPool(rig->device, rig->pool, 0));
	CHECK(rig->vk->BeginCommandBuffer(rig->commands, &info));
	return rig->commands;
}

VkResult rig_run(struct rig *rig)
{
	VkSubmitInfo submit = { STYPE(SUBMIT_INFO), .commandBufferCount = 1,
				.pCommandBuffers = &rig->commands };
	VkMemoryBarrier barrier = { STYPE(MEMORY_BARRIER), NULL, VK_ACCESS_MEMORY_WRITE_BIT,
				    VK_ACCESS_HOST_READ_BIT };

	rig->vk->CmdPipelineBarrier(rig->commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
				    VK_PIPELINE_STAGE_HOST_BIT, 0, 1, &barrier, 0, NULL, 0, NULL);
	rig->vk->EndCommandBuffer(rig->commands);
	rig->vk->ResetFences(rig->device, 1, &rig->fence);
	rig->vk->QueueSubmit(rig->queue, 1, &submit, rig->fence);
	return rig->vk->WaitForFences(rig->device, 1, &rig->fence, true, UINT64_MAX);
}

VkResult rig_allocate(struct rig *rig, size_t size, VkDeviceMemory *memory)
{
	VkMemoryAllocateInfo info = { STYPE(MEMORY_ALLOCATE_INFO), .allocationSize = size };
	VkPhysicalDeviceMemoryProperties properties;

	rig->vk->GetPhysicalDeviceMemoryProperties(rig->engine->physical, &properties);
	while (!(properties.memoryTypes[info.memoryTypeIndex].propertyFlags &
		 VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT))
		EXPECT(++info.memoryTypeIndex < properties.memoryTypeCount);
	return rig->vk->AllocateMemory(rig->device, &info, NULL, memory);
}

struct buffer buffer_new(struct rig *rig, size_t size)
{
	VkBufferCreateInfo info = {
		STYPE(BUFFER_CREATE_INFO),
		.size = size,
		.usage = VK_BUFFER_USAGE_STORAGE_BUFFER_BIT | VK_BUFFER_USAGE_TRANSFER_SRC_BIT |
			 VK_BUFFER_USAGE_TRANSFER_DST_BIT,
	};
	struct buffer buffer = { .size = size };
	VkMemoryRequirements needs;

	CHECK(rig->vk->CreateBuffer(rig->device, &info, NULL, &buffer.handle));
	rig->vk->GetBufferMemoryRequirements(rig->device, buffer.handle, &needs);
	CHECK(rig_allocate(rig, needs.size, &buffer.memory));
	CHECK(rig->vk->BindBufferMemory(rig->device, buffer.handle, buffer.memory, 0));
	CHECK(rig->engine->share(rig->engine, buffer.memory, &buffer.fd, &buffer.offset));
	buffer.words = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, buffer.fd,
			    (off_t)buffer.offset);
	EXPECT(buffer.words != MAP_FAILED);
	return buffer;
}

void buffer_free(struct rig *rig, struct buffer *buffer)
{
	munmap(buffer->words, buffer->size);
	close(buffer->fd);
	rig->vk->DestroyBuffer(rig->device, buffer->handle, NULL);
	rig->vk->FreeMemory(rig->device, buffer->memory, NULL);
}

void buffer_mirror(struct rig *rig, struct buffer *buffer, enum mirror_way way)
{
	if (rig->engine->mirror)
		rig->engine->mirror(rig->engine, buffer->memory, 0, buffer->size, way);
}

void buffer_fill(struct rig *rig, struct buffer *buffer, uint32_t word)
{
	rig->vk->CmdFillBuffer(rig_begin(rig), buffer->handle, 0, VK_WHOLE_SIZE, word);
	CHECK(rig_run(rig));
	buffer_mirror(rig, buffer, MIRROR_TO_CLIENT);
	EXPECT(all_words_are(buffer->words, buffer->size, word));
}

bool all_words_are(const uint32_t *words, size_t size, uint32_t word)
{
	return words[0] == word && memcmp(words, words + 1, size - sizeof(word)) == 0;
}
