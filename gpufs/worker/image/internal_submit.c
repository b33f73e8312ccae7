/* Runs the worker's own commands on a queue of the context. */
#include "gpufs/worker/image/internal_submit.h"

#include "gpufs/worker/objects/resource.h"
#include "wire/text/print.h"

static uint64_t longest_wait = INTERNAL_SUBMIT_WAIT_NANOSECONDS;

void internal_submit_set_wait(uint64_t nanoseconds)
{
	longest_wait = nanoseconds;
}

bool internal_submit_await(struct queue *queue, uint64_t submission, struct fault *fault)
{
	uint64_t end = clock_now() + longest_wait;

	while (!worker.lost) {
		uint32_t seen = eventcount_read(&queue->finished);
		uint64_t now = clock_now();

		if (queue->done >= submission)
			return true;
		if (now >= end)
			break;
		eventcount_wait(&queue->finished, seen, end - now);
	}
	return worker.lost ? refuse(fault, EIO, "the context is lost: %s", worker_lost_reason())
			   : refuse(fault, EBUSY, "queue/%u is still at work; try again",
				    queue->number);
}

bool internal_submit_await_all(struct fault *fault)
{
	LIST_EACH (struct queue, queue, objects_in(CONTEXT_QUEUES), object.siblings)
		if (!internal_submit_await(queue, queue->submitted, fault))
			return false;
	return true;
}

static VkResult make_buffer(struct internal_submit *submit, VkDeviceSize size)
{
	VkBufferCreateInfo info = { VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = size,
				    .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT |
					     VK_BUFFER_USAGE_TRANSFER_DST_BIT };
	VkResult result = worker.vk->CreateBuffer(worker.device, &info, NULL, &submit->buffer);
	VkMemoryRequirements needs;

	if (result != VK_SUCCESS) {
		submit->buffer = VK_NULL_HANDLE;
		return result;
	}
	worker.vk->GetBufferMemoryRequirements(worker.device, submit->buffer, &needs);
	VkMemoryAllocateInfo memory = {
		VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, .allocationSize = needs.size,
		.memoryTypeIndex = choose_memory_type(needs.memoryTypeBits,
						      VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT,
						      VK_MEMORY_PROPERTY_HOST_CACHED_BIT)
	};

	if ((result = block_allocate(&submit->block, &memory, BLOCK_FOR_WORKER, -1)) != VK_SUCCESS)
		return result;
	if (!(submit->bytes = block_bytes(&submit->block)))
		return VK_ERROR_MEMORY_MAP_FAILED;
	block_sync(&submit->block, 0, size, MIRROR_TO_CLIENT);
	return worker.vk->BindBufferMemory(worker.device, submit->buffer,
					   submit->block.handles[BLOCK_PLAIN], 0);
}

static VkResult make_commands(struct internal_submit *submit)
{
	VkCommandPoolCreateInfo pool = { VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
					 .queueFamilyIndex = submit->queue->family };
	VkResult result = worker.vk->CreateCommandPool(worker.device, &pool, NULL, &submit->pool);
	VkCommandBufferAllocateInfo one = { VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
					    .commandPool = submit->pool, .commandBufferCount = 1 };
	VkCommandBufferBeginInfo begin = { VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO };

	if (result != VK_SUCCESS) {
		submit->pool = VK_NULL_HANDLE;
		return result;
	}
	return worker.vk->AllocateCommandBuffers(worker.device, &one, &submit->commands)
		       ?: worker.vk->BeginCommandBuffer(submit->commands, &begin);
}

static bool check(const struct internal_submit *submit, struct fault *fault)
{
	return submit->result == VK_SUCCESS ||
	       refuse(fault, errno_of(submit->result), "the driver gave %s",
		      wire_result_name(submit->result));
}

bool internal_submit_begin(struct internal_submit *submit, struct queue *queue, VkDeviceSize size,
			   struct fault *fault)
{
	*submit = (struct internal_submit){ .queue = queue };
	if (!internal_submit_await_all(fault))
		return false;
	submit->result = (size ? make_buffer(submit, size) : VK_SUCCESS) ?: make_commands(submit);
	return check(submit, fault);
}

void internal_submit_barrier(struct internal_submit *submit, VkImage image,
			     VkImageAspectFlags aspects, VkImageLayout from, VkImageLayout to)
{
	VkAccessFlags written = VK_ACCESS_MEMORY_WRITE_BIT,
		      any = written | VK_ACCESS_MEMORY_READ_BIT;
	VkMemoryBarrier memory = { VK_STRUCTURE_TYPE_MEMORY_BARRIER, .srcAccessMask = written,
				   .dstAccessMask = any };
	VkImageMemoryBarrier change = { VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
					.srcAccessMask = written,
					.dstAccessMask = any,
					.oldLayout = from,
					.newLayout = to,
					.srcQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
					.dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
					.image = image,
					.subresourceRange = { .aspectMask = aspects,
							      .baseMipLevel = 0,
							      .levelCount = 1,
							      .baseArrayLayer = 0,
							      .layerCount = 1 } };

	if (submit->result == VK_SUCCESS)
		worker.vk->CmdPipelineBarrier(submit->commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
					      VK_PIPELINE_STAGE_ALL_COMMANDS_BIT |
						      VK_PIPELINE_STAGE_HOST_BIT,
					      0, 1, &memory, 0, NULL, image && from != to, &change);
}

static VkResult give_memory(VkImage image, VkDeviceMemory *kept)
{
	VkMemoryRequirements needs;
	VkDeviceMemory memory;

	worker.vk->GetImageMemoryRequirements(worker.device, image, &needs);
	VkMemoryAllocateInfo info = {
		VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, .allocationSize = needs.size,
		.memoryTypeIndex = choose_memory_type(needs.memoryTypeBits, 0,
						      VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT)
	};

	return worker.vk->AllocateMemory(worker.device, &info, NULL, &memory)
		       ?: worker.vk->BindImageMemory(worker.device, image, *kept = memory, 0);
}

VkImage internal_submit_image(struct internal_submit *submit, VkFormat format, VkExtent3D extent)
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

	if (submit->result ||
	    (submit->result = worker.vk->CreateImage(worker.device, &info, NULL, &image)))
		return VK_NULL_HANDLE;
	submit->images[submit->image_count] = image;
	submit->result = give_memory(image, &submit->memories[submit->image_count++]);
	internal_submit_barrier(submit, image, VK_IMAGE_ASPECT_COLOR_BIT, VK_IMAGE_LAYOUT_UNDEFINED,
				VK_IMAGE_LAYOUT_GENERAL);
	return submit->result ? VK_NULL_HANDLE : image;
}

static VkResult submit_and_wait(struct internal_submit *submit)
{
	VkSubmitInfo batch = { VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1,
			       .pCommandBuffers = &submit->commands };
	VkFenceCreateInfo info = { VK_STRUCTURE_TYPE_FENCE_CREATE_INFO };
	VkFence fence;
	VkResult result = worker.vk->EndCommandBuffer(submit->commands)
				  ?: worker.vk->CreateFence(worker.device, &info, NULL, &fence);

	if (result != VK_SUCCESS)
		return result;
	if (submit->bytes)
		block_sync(&submit->block, 0, submit->block.size, MIRROR_TO_DEVICE);
	result = worker.vk->QueueSubmit(submit->queue->object.wire.handle, 1, &batch, fence)
			 ?: VK_TIMEOUT;
	while (result == VK_TIMEOUT)
		result = worker.vk->WaitForFences(worker.device, 1, &fence, true, UINT64_MAX);
	worker.vk->DestroyFence(worker.device, fence, NULL);
	if (submit->bytes)
		block_sync(&submit->block, 0, submit->block.size, MIRROR_TO_CLIENT);
	return result;
}

bool internal_submit_run(struct internal_submit *submit, struct fault *fault)
{
	submit->result = submit->result ?: submit_and_wait(submit);
	return check(submit, fault);
}

void internal_submit_finish(struct internal_submit *submit)
{
	if (submit->pool)
		worker.vk->DestroyCommandPool(worker.device, submit->pool, NULL);
	for (unsigned i = 0; i < submit->image_count; i++) {
		worker.vk->DestroyImage(worker.device, submit->images[i], NULL);
		if (submit->memories[i])
			worker.vk->FreeMemory(worker.device, submit->memories[i], NULL);
	}
	if (submit->buffer)
		worker.vk->DestroyBuffer(worker.device, submit->buffer, NULL);
	if (submit->block.handles[BLOCK_PLAIN])
		block_free(&submit->block);
}
