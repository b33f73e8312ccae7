/* Runs the worker's own commands on a queue of the context. */
#include "gpufs/worker/image/chore.h"

#include "gpufs/worker/resource.h"
#include "wire/print.h"

/* The program's commands wait meanwhile, and its work may be waiting for one of them. */
#define PATIENCE_NANOSECONDS 2000000000

uint32_t choose_memory_type(uint32_t allowed, VkMemoryPropertyFlags needed,
			    VkMemoryPropertyFlags wanted)
{
	uint32_t best = UINT32_MAX;

	for (uint32_t type = 0; type < worker.memory.memoryTypeCount; type++) {
		VkMemoryPropertyFlags flags = worker.memory.memoryTypes[type].propertyFlags;

		if (!(allowed >> type & 1) || (flags & needed) != needed)
			continue;
		if ((flags & wanted) == wanted)
			return type;
		best = MIN(best, type);
	}
	return best;
}

bool chore_await(struct queue *queue, uint64_t submission, struct fault *fault)
{
	uint64_t end = bell_now() + PATIENCE_NANOSECONDS;

	for (uint64_t now; !worker.lost && (now = bell_now()) < end;) {
		uint32_t seen = bell_count(&queue->finished);

		if (queue->done >= submission)
			return true;
		bell_sleep(&queue->finished, seen, end - now);
	}
	return worker.lost ? refuse(fault, EIO, "the context is lost: %s", worker_lost_reason())
			   : refuse(fault, EBUSY, "queue/%u is still at work; try again",
				    queue->number);
}

bool chore_await_all(struct fault *fault)
{
	LIST_EACH (struct queue, queue, objects_in(CONTEXT_QUEUES), object.siblings)
		if (!chore_await(queue, queue->submitted, fault))
			return false;
	return true;
}

static VkResult make_buffer(struct chore *chore, VkDeviceSize size)
{
	VkBufferCreateInfo info = { VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = size,
				    .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT |
					     VK_BUFFER_USAGE_TRANSFER_DST_BIT };
	VkResult result = buffer_create_handle(&info, &chore->buffer);
	VkMemoryRequirements needs;

	if (result != VK_SUCCESS) {
		chore->buffer = VK_NULL_HANDLE;
		return result;
	}
	worker.vk->GetBufferMemoryRequirements(worker.device, chore->buffer, &needs);
	VkMemoryAllocateInfo memory = { VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, NULL, needs.size,
					choose_memory_type(needs.memoryTypeBits,
							   VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT,
							   VK_MEMORY_PROPERTY_HOST_CACHED_BIT) };

	if ((result = block_allocate(&chore->block, &memory, -1)) != VK_SUCCESS)
		return result;
	if (!(chore->bytes = block_bytes(&chore->block)))
		return VK_ERROR_MEMORY_MAP_FAILED;
	block_sync(&chore->block, 0, size, MIRROR_TO_CLIENT);
	return worker.vk->BindBufferMemory(worker.device, chore->buffer, chore->block.handle, 0);
}

static VkResult make_commands(struct chore *chore)
{
	VkCommandPoolCreateInfo pool = { VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
					 .queueFamilyIndex = chore->queue->family };
	VkResult result = worker.vk->CreateCommandPool(worker.device, &pool, NULL, &chore->pool);
	VkCommandBufferAllocateInfo one = { VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
					    .commandPool = chore->pool, .commandBufferCount = 1 };
	VkCommandBufferBeginInfo begin = { VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO };

	if (result != VK_SUCCESS) {
		chore->pool = VK_NULL_HANDLE;
		return result;
	}
	return worker.vk->AllocateCommandBuffers(worker.device, &one, &chore->commands)
		       ?: worker.vk->BeginCommandBuffer(chore->commands, &begin);
}

static bool check(const struct chore *chore, struct fault *fault)
{
	return chore->result == VK_SUCCESS ||
	       refuse(fault, errno_of(chore->result), "the driver gave %s",
		      wire_result_name(chore->result));
}

bool chore_begin(struct chore *chore, struct queue *queue, VkDeviceSize size, struct fault *fault)
{
	*chore = (struct chore){ queue };
	if (!chore_await_all(fault))
		return false;
	chore->result = (size ? make_buffer(chore, size) : VK_SUCCESS) ?: make_commands(chore);
	return check(chore, fault);
}

void chore_barrier(struct chore *chore, VkImage image, VkImageAspectFlags aspects,
		   VkImageLayout from, VkImageLayout to)
{
	VkAccessFlags written = VK_ACCESS_MEMORY_WRITE_BIT,
		      any = written | VK_ACCESS_MEMORY_READ_BIT;
	VkMemoryBarrier memory = { VK_STRUCTURE_TYPE_MEMORY_BARRIER, NULL, written, any };
	VkImageMemoryBarrier change = { VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
					NULL,
					written,
					any,
					from,
					to,
					VK_QUEUE_FAMILY_IGNORED,
					VK_QUEUE_FAMILY_IGNORED,
					image,
					{ aspects, 0, 1, 0, 1 } };

	if (chore->result == VK_SUCCESS)
		worker.vk->CmdPipelineBarrier(chore->commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
					      VK_PIPELINE_STAGE_ALL_COMMANDS_BIT |
						      VK_PIPELINE_STAGE_HOST_BIT,
					      0, 1, &memory, 0, NULL, image && from != to, &change);
}

static VkResult give_memory(VkImage image, VkDeviceMemory *kept)
{
	VkMemoryRequirements needs;
	VkDeviceMemory memory;

	worker.vk->GetImageMemoryRequirements(worker.device, image, &needs);
	VkMemoryAllocateInfo info = { VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, NULL, needs.size,
				      choose_memory_type(needs.memoryTypeBits, 0,
							 VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT) };

	return worker.vk->AllocateMemory(worker.device, &info, NULL, &memory)
		       ?: worker.vk->BindImageMemory(worker.device, image, *kept = memory, 0);
}

VkImage chore_image(struct chore *chore, VkFormat format, VkExtent3D extent)
{
	VkImageCreateInfo info = { VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
				   .imageType = VK_IMAGE_TYPE_2D,
				   .format = format,
				   .extent = extent,
				   .mipLevels = 1,
				   .arrayLayers = 1,
				   .samples = VK_SAMPLE_COUNT_1_BIT,
				   .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT |
					    VK_IMAGE_USAGE_TRANSFER_DST_BIT };
	VkImage image;

	if (chore->result ||
	    (chore->result = worker.vk->CreateImage(worker.device, &info, NULL, &image)))
		return VK_NULL_HANDLE;
	chore->images[chore->image_count] = image;
	chore->result = give_memory(image, &chore->memories[chore->image_count++]);
	chore_barrier(chore, image, VK_IMAGE_ASPECT_COLOR_BIT, VK_IMAGE_LAYOUT_UNDEFINED,
		      VK_IMAGE_LAYOUT_GENERAL);
	return chore->result ? VK_NULL_HANDLE : image;
}

static VkResult submit(struct chore *chore)
{
	VkSubmitInfo batch = { VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1,
			       .pCommandBuffers = &chore->commands };
	VkFenceCreateInfo info = { VK_STRUCTURE_TYPE_FENCE_CREATE_INFO };
	VkFence fence;
	VkResult result = worker.vk->EndCommandBuffer(chore->commands)
				  ?: worker.vk->CreateFence(worker.device, &info, NULL, &fence);

	if (result != VK_SUCCESS)
		return result;
	if (chore->bytes)
		block_sync(&chore->block, 0, chore->block.size, MIRROR_TO_DEVICE);
	result = worker.vk->QueueSubmit(chore->queue->object.wire.handle, 1, &batch, fence)
			 ?: VK_TIMEOUT;
	while (result == VK_TIMEOUT)
		result = worker.vk->WaitForFences(worker.device, 1, &fence, true, UINT64_MAX);
	worker.vk->DestroyFence(worker.device, fence, NULL);
	if (chore->bytes)
		block_sync(&chore->block, 0, chore->block.size, MIRROR_TO_CLIENT);
	return result;
}

bool chore_run(struct chore *chore, struct fault *fault)
{
	chore->result = chore->result ?: submit(chore);
	return check(chore, fault);
}

void chore_finish(struct chore *chore)
{
	if (chore->pool)
		worker.vk->DestroyCommandPool(worker.device, chore->pool, NULL);
	for (unsigned i = 0; i < chore->image_count; i++) {
		worker.vk->DestroyImage(worker.device, chore->images[i], NULL);
		if (chore->memories[i])
			worker.vk->FreeMemory(worker.device, chore->memories[i], NULL);
	}
	if (chore->buffer)
		worker.vk->DestroyBuffer(worker.device, chore->buffer, NULL);
	if (chore->block.handle)
		block_free(&chore->block);
}
