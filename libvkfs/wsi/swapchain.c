/* Makes and destroys swapchains. */
#include "libvkfs/wsi/swapchain.h"

bool swapchain_check(struct swapchain *swapchain, VkResult result)
{
	VkResult none = VK_SUCCESS;

	if (result < 0)
		atomic_compare_exchange_strong(&swapchain->error, &none, result);
	return result >= 0;
}

void swapchain_note_shown(struct swapchain *swapchain, uint64_t present_id)
{
	uint64_t before = swapchain->shown_id;

	while (before < present_id &&
	       !atomic_compare_exchange_weak(&swapchain->shown_id, &before, present_id))
		;
	eventcount_signal(&swapchain->shown);
}

struct frame *swapchain_oldest(struct swapchain *swapchain, enum frame_state state)
{
	struct frame *oldest = NULL;

	EACH_FRAME (frame, swapchain)
		if (frame->state == state && (!oldest || frame->serial < oldest->serial))
			oldest = frame;
	return oldest;
}

/* Copies a list of 32-bit words to `*room`, and moves that on. */
static void *keep_words(uint32_t **room, const void *words, uint32_t count)
{
	void *kept = count ? memcpy(*room, words, count * sizeof(**room)) : NULL;

	*room += count;
	return kept;
}

static VkDeviceMemory image_memory(const struct swapchain_base *swapchain, uint32_t index)
{
	return ((const struct swapchain *)swapchain)->frames[index].image_memory;
}

/* The plan is kept, with its lists behind the frames, for images that alias the swapchain's. */
static struct swapchain *plan(VkDevice device, const VkSwapchainCreateInfoKHR *info,
			      uint32_t frame_count, const VkAllocationCallbacks *given)
{
	const VkImageFormatListCreateInfo *views =
		CHAINED(info->pNext, IMAGE_FORMAT_LIST_CREATE_INFO);
	uint32_t formats = views ? views->viewFormatCount : 0;
	uint32_t families = info->imageSharingMode == VK_SHARING_MODE_CONCURRENT
				    ? info->queueFamilyIndexCount
				    : 0;
	struct swapchain *swapchain =
		object_new(device,
			   sizeof(*swapchain) + frame_count * sizeof(struct frame) +
				   ((size_t)formats + families) * sizeof(uint32_t),
			   given);

	if (!swapchain)
		return NULL;
	uint32_t *room = (uint32_t *)(swapchain->frames + frame_count);

	swapchain->frame_count = frame_count;
	swapchain->view_formats = (VkImageFormatListCreateInfo){
		VK_STRUCTURE_TYPE_IMAGE_FORMAT_LIST_CREATE_INFO, .viewFormatCount = formats,
		.pViewFormats = views ? keep_words(&room, views->pViewFormats, formats) : NULL
	};
	swapchain->base.image_memory = image_memory;
	swapchain->base.image_info = (VkImageCreateInfo){
		VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
		.pNext = formats ? &swapchain->view_formats : NULL,
		.flags = VK_IMAGE_CREATE_ALIAS_BIT,
		.imageType = VK_IMAGE_TYPE_2D,
		.format = info->imageFormat,
		.extent = { info->imageExtent.width, info->imageExtent.height, 1 },
		.mipLevels = 1,
		.arrayLayers = info->imageArrayLayers,
		.samples = VK_SAMPLE_COUNT_1_BIT,
		.usage = info->imageUsage | VK_IMAGE_USAGE_TRANSFER_SRC_BIT,
		.sharingMode = info->imageSharingMode,
		.queueFamilyIndexCount = families,
		.pQueueFamilyIndices = keep_words(&room, info->pQueueFamilyIndices, families),
	};
	if (info->flags & VK_SWAPCHAIN_CREATE_MUTABLE_FORMAT_BIT_KHR)
		swapchain->base.image_info.flags |=
			VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT | VK_IMAGE_CREATE_EXTENDED_USAGE_BIT;
	return swapchain;
}

/* A display answers pixels that it cannot take by ending the program's connection. */
static VkResult vet(const struct device *device, const struct window_system *system,
		    const VkSwapchainCreateInfoKHR *info)
{
	uint32_t side = device->physical->properties.limits.maxImageDimension2D;
	VkExtent2D extent = info->imageExtent;
	struct window_facts facts = { 0 };
	VkResult result = system ? system->describe(HANDLE(info->surface), &facts)
				 : VK_ERROR_SURFACE_LOST_KHR;

	if (result != VK_SUCCESS)
		return result;
	if (!(facts.orders >> pixel_order_of(info->imageFormat) & 1))
		host_debug("vkCreateSwapchainKHR: the surface has no format %d", info->imageFormat);
	else if (!extent.width || !extent.height || MAX(extent.width, extent.height) > side ||
		 (uint64_t)extent.width * extent.height > INT32_MAX / PIXEL_BYTES)
		host_debug("vkCreateSwapchainKHR: no image can be %u by %u", extent.width,
			   extent.height);
	else
		return VK_SUCCESS;
	return VK_ERROR_INITIALIZATION_FAILED;
}

/* Its last frames must not come to lie over the first ones of its heir. */
static void retire(struct swapchain *swapchain)
{
	if (swapchain->system->flush)
		swapchain->system->flush(swapchain);
	swapchain_check(swapchain, VK_ERROR_OUT_OF_DATE_KHR);
}

VkResult vkfs_CreateSwapchain(VkDevice device, const VkSwapchainCreateInfoKHR *info,
			      const VkAllocationCallbacks *allocator, VkSwapchainKHR *handle)
{
	const struct surface *surface = HANDLE(info->surface);
	const struct window_system *system = surface_system(surface);

	if (object_connection(device)->inherited)
		return VK_ERROR_DEVICE_LOST;
	if (info->oldSwapchain)
		retire(HANDLE(info->oldSwapchain));
	VkResult result = vet(HANDLE(device), system, info);

	if (result != VK_SUCCESS)
		return result;
	struct swapchain *swapchain =
		plan(device, info, MAX(info->minImageCount, system->images_min), allocator);

	if (!swapchain)
		return VK_ERROR_OUT_OF_HOST_MEMORY;
	swapchain->allocator = *object_allocator(device, allocator);
	swapchain->system = system;
	swapchain->surface = *surface;
	swapchain->extent = info->imageExtent;
	swapchain->opaque = info->compositeAlpha == VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR;
	swapchain->mode = info->presentMode;
	EACH_FRAME (frame, swapchain)
		result = result ?: frame_init(swapchain, frame);
	if (result == VK_SUCCESS && system->open)
		result = system->open(swapchain);
	if (result == VK_SUCCESS)
		*handle = HANDLE(swapchain);
	else
		vkfs_DestroySwapchain(device, HANDLE(swapchain), allocator);
	return result;
}

void vkfs_DestroySwapchain(VkDevice device, VkSwapchainKHR handle,
			   const VkAllocationCallbacks *allocator)
{
	struct swapchain *swapchain = HANDLE(handle);

	/* In a forked child, the window and the thread that shows its frames are the parent's. */
	if (!swapchain || object_connection(swapchain)->inherited)
		return;
	if (swapchain->window)
		swapchain->system->close(swapchain);
	EACH_FRAME (frame, swapchain)
		frame_finish(swapchain, frame);
	object_free(swapchain, allocator);
}

VkResult vkfs_GetSwapchainImages(VkDevice device, VkSwapchainKHR handle, uint32_t *room,
				 VkImage *images)
{
	const struct swapchain *swapchain = HANDLE(handle);

	*room = images ? MIN(*room, swapchain->frame_count) : swapchain->frame_count;
	for (uint32_t i = 0; images && i < *room; i++)
		images[i] = swapchain->frames[i].image;
	return *room < swapchain->frame_count ? VK_INCOMPLETE : VK_SUCCESS;
}
