/* One image of a swapchain, the buffer that it is copied to, and the way on to a display. */
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "libvkfs/transport/stdio_guard.h"
#include "libvkfs/wsi/swapchain.h"

/* The first type with all that is wanted, or else the first with what is needed. */
static uint32_t choose_type(const struct device *device, uint32_t allowed,
			    VkMemoryPropertyFlags needed, VkMemoryPropertyFlags wanted)
{
	const VkPhysicalDeviceMemoryProperties *memory = &device->physical->memory;
	uint32_t second = memory->memoryTypeCount;

	for (uint32_t i = 0; i < memory->memoryTypeCount; i++) {
		VkMemoryPropertyFlags flags = memory->memoryTypes[i].propertyFlags;

		if (!(allowed >> i & 1) || needed & ~flags)
			continue;
		if (!(wanted & ~flags))
			return i;
		second = MIN(second, i);
	}
	return second;
}

static VkResult make_image(struct swapchain *swapchain, struct frame *frame)
{
	VkDevice device = HANDLE(device_of(swapchain));
	VkMemoryRequirements needs;
	VkResult result = vkfs_CreateImage(device, &swapchain->base.image_info,
					   &swapchain->allocator, &frame->image);

	if (result != VK_SUCCESS)
		return result;
	vkfs_GetImageMemoryRequirements(device, frame->image, &needs);
	VkMemoryAllocateInfo info = { VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
				      .allocationSize = needs.size,
				      .memoryTypeIndex =
					      choose_type(HANDLE(device), needs.memoryTypeBits, 0,
							  VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT) };

	return vkfs_AllocateMemory(device, &info, &swapchain->allocator, &frame->image_memory)
		       ?: vkfs_BindImageMemory(device, frame->image, frame->image_memory, 0);
}

static VkResult make_buffer(struct swapchain *swapchain, struct frame *frame)
{
	VkDevice device = HANDLE(device_of(swapchain));
	VkBufferCreateInfo buffer = { VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
				      .size = swapchain_frame_bytes(swapchain),
				      .usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT };
	/* This keeps it out of a slab, whose other pieces are not for the display to see. */
	VkExportMemoryAllocateInfo alone = { VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO };
	VkMemoryRequirements needs;
	VkResult result = vkfs_CreateBuffer(device, &buffer, &swapchain->allocator, &frame->buffer);

	if (result != VK_SUCCESS)
		return result;
	vkfs_GetBufferMemoryRequirements(device, frame->buffer, &needs);
	VkMemoryAllocateInfo info = { VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, .pNext = &alone,
				      .allocationSize = needs.size,
				      .memoryTypeIndex =
					      choose_type(HANDLE(device), needs.memoryTypeBits,
							  VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT,
							  VK_MEMORY_PROPERTY_HOST_CACHED_BIT) };

	return vkfs_AllocateMemory(device, &info, &swapchain->allocator, &frame->buffer_memory)
		       ?: vkfs_BindBufferMemory(device, frame->buffer, frame->buffer_memory, 0);
}

/* So that the tree tells these from the program's own objects. */
static void name(const void *object, const char *text)
{
	vkfs_send_NameObjectGPUFS(object_connection(object), wire_id(object), text);
}

VkResult frame_init(struct swapchain *swapchain, struct frame *frame)
{
	VkResult result = make_image(swapchain, frame) ?: make_buffer(swapchain, frame);

	if (result == VK_SUCCESS) {
		name(frame->image, "swapchain");
		name(frame->buffer, "swapchain");
	}
	return result;
}

void frame_finish(struct swapchain *swapchain, struct frame *frame)
{
	VkDevice device = HANDLE(device_of(swapchain));
	const VkAllocationCallbacks *allocator = &swapchain->allocator;

	frame_is_copied(swapchain, frame, WAIT_FOREVER);
	vkfs_DestroyCommandPool(device, frame->pool, allocator);
	vkfs_DestroyImage(device, frame->image, allocator);
	vkfs_DestroyBuffer(device, frame->buffer, allocator);
	vkfs_FreeMemory(device, frame->image_memory, allocator);
	vkfs_FreeMemory(device, frame->buffer_memory, allocator);
	mapping_close(&frame->bounce);
}

static void record_copy(const struct swapchain *swapchain, const struct frame *frame)
{
	VkImageMemoryBarrier image = {
		VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
		.srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
		.dstAccessMask = VK_ACCESS_TRANSFER_READ_BIT,
		.oldLayout = VK_IMAGE_LAYOUT_PRESENT_SRC_KHR,
		.newLayout = VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL,
		.srcQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
		.dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
		.image = frame->image,
		.subresourceRange = { .aspectMask = VK_IMAGE_ASPECT_COLOR_BIT,
				      .baseMipLevel = 0,
				      .levelCount = 1,
				      .baseArrayLayer = 0,
				      .layerCount = 1 },
	};
	VkBufferImageCopy whole = { .imageSubresource = { .aspectMask = VK_IMAGE_ASPECT_COLOR_BIT,
							  .mipLevel = 0,
							  .baseArrayLayer = 0,
							  .layerCount = 1 },
				    .imageExtent = swapchain->base.image_info.extent };
	VkMemoryBarrier to_host = { VK_STRUCTURE_TYPE_MEMORY_BARRIER,
				    .srcAccessMask = VK_ACCESS_TRANSFER_WRITE_BIT,
				    .dstAccessMask = VK_ACCESS_HOST_READ_BIT };

	vkfs_CmdPipelineBarrier(frame->copy, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
				VK_PIPELINE_STAGE_TRANSFER_BIT, 0, 0, NULL, 0, NULL, 1, &image);
	vkfs_CmdCopyImageToBuffer(frame->copy, frame->image, image.newLayout, frame->buffer, 1,
				  &whole);
	image.srcAccessMask = image.dstAccessMask = 0;
	image.oldLayout = image.newLayout;
	image.newLayout = VK_IMAGE_LAYOUT_PRESENT_SRC_KHR;
	vkfs_CmdPipelineBarrier(frame->copy, VK_PIPELINE_STAGE_TRANSFER_BIT,
				VK_PIPELINE_STAGE_HOST_BIT, 0, 1, &to_host, 0, NULL, 1, &image);
}

VkResult frame_record(struct swapchain *swapchain, struct frame *frame, uint32_t family)
{
	VkDevice device = HANDLE(device_of(swapchain));
	VkCommandPoolCreateInfo pool = { VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
					 .queueFamilyIndex = family };
	VkCommandBufferBeginInfo begin = { VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO };

	if (frame->copy && frame->family == family)
		return VK_SUCCESS;
	vkfs_DestroyCommandPool(device, frame->pool, &swapchain->allocator);
	frame->copy = VK_NULL_HANDLE;
	frame->family = family;
	VkResult result =
		vkfs_CreateCommandPool(device, &pool, &swapchain->allocator, &frame->pool);
	VkCommandBufferAllocateInfo one = { VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
					    .commandPool = frame->pool, .commandBufferCount = 1 };

	if (result != VK_SUCCESS ||
	    (result = vkfs_AllocateCommandBuffers(device, &one, &frame->copy)) != VK_SUCCESS)
		return result;
	name(frame->pool, "swapchain");
	vkfs_BeginCommandBuffer(frame->copy, &begin);
	record_copy(swapchain, frame);
	return vkfs_EndCommandBuffer(frame->copy);
}

/* Any other descriptor is a device's, and would give the display more than these pixels. */
static bool is_own_memfd(int fd, size_t size)
{
	int seals = fcntl(fd, F_GET_SEALS);
	struct stat status;

	return seals >= 0 && seals & F_SEAL_SHRINK && fstat(fd, &status) == 0 &&
	       (size_t)status.st_size == ROUND_UP(size, sysconf(_SC_PAGESIZE));
}

int frame_share(struct swapchain *swapchain, struct frame *frame)
{
	VkDevice device = HANDLE(device_of(swapchain));
	VkMemoryGetFdInfoKHR info = { .memory = frame->buffer_memory };
	VkMemoryRequirements needs;
	int fd;

	vkfs_GetBufferMemoryRequirements(device, frame->buffer, &needs);
	if (vkfs_GetMemoryFd(device, &info, &fd) == VK_SUCCESS) {
		if (is_own_memfd(fd, needs.size))
			return fd;
		close(fd);
	}
	host_debug(
		"swapchain: the display cannot map this memory, so each frame is copied once more");
	stdio_guard_begin();
	fd = memfd_create("vkfs-frame", MFD_CLOEXEC | MFD_ALLOW_SEALING);
	stdio_guard_end();
	if (fd < 0)
		return -1;
	void *bytes =
		ftruncate(fd, (off_t)needs.size) < 0 || fcntl(fd, F_ADD_SEALS, F_SEAL_SHRINK) < 0
			? MAP_FAILED
			: mmap(NULL, needs.size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);

	if (bytes == MAP_FAILED) {
		close(fd);
		return -1;
	}
	frame->bounce = (struct mapping){ .bytes = bytes, .size = needs.size };
	return fd;
}

bool frame_is_copied(struct swapchain *swapchain, const struct frame *frame, uint64_t deadline)
{
	uint64_t now = clock_now();
	VkResult result =
		sync_point_await(device_of(swapchain), frame->sync_point, MAX(deadline, now) - now);

	swapchain_check(swapchain, result);
	return result == VK_SUCCESS;
}

/*
 * Memory that the worker has to copy is looked at on every submission for as long as it is mapped,
 * so it is mapped for a moment only. That brings the pixels over, and they stay where they are.
 */
const uint8_t *frame_await(struct swapchain *swapchain, struct frame *frame)
{
	VkDevice device = HANDLE(device_of(swapchain));
	void *pixels;

	if (!frame_is_copied(swapchain, frame, WAIT_FOREVER))
		return NULL;
	if (vkfs_MapMemory(device, frame->buffer_memory, 0, VK_WHOLE_SIZE, 0, &pixels)) {
		swapchain_check(swapchain, connection_is_lost(object_connection(device))
						   ? VK_ERROR_DEVICE_LOST
						   : VK_ERROR_OUT_OF_HOST_MEMORY);
		return NULL;
	}
	if (frame->bounce.bytes)
		memcpy(frame->bounce.bytes, pixels, swapchain_frame_bytes(swapchain));
	vkfs_InvalidateMappedMemoryRanges(
		device, 1,
		&(VkMappedMemoryRange){ .memory = frame->buffer_memory, .size = VK_WHOLE_SIZE });
	vkfs_UnmapMemory(device, frame->buffer_memory);
	return pixels;
}
