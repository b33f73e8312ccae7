/* Makes buffers and images, and answers for the memory that they need. */
#include "libvkfs/api/device.h"
#include "libvkfs/api/memory.h"
#include "libvkfs/api/scratch.h"
#include "libvkfs/transport/call.h"

static struct known_buffer *place_of(struct device *device, const struct buffer_key *key)
{
	uint64_t mixed = (key->size ^ (uint64_t)key->usage << 32) * 0x9e3779b97f4a7c15;

	return &device->known_buffers[(mixed >> 32) % KNOWN_BUFFERS];
}

/* Vulkan promises that buffers made alike need the same. */
static bool recall(struct device *device, struct known_buffer *known)
{
	const struct known_buffer *found = place_of(device, &known->key);

	lock_take(&device->lock);
	bool same = known->key.size && memcmp(&found->key, &known->key, sizeof(known->key)) == 0;

	if (same)
		*known = *found;
	lock_release(&device->lock);
	return same;
}

VkResult vkfs_CreateBuffer(VkDevice device, const VkBufferCreateInfo *info,
			   const VkAllocationCallbacks *allocator, VkBuffer *handle)
{
	struct buffer *buffer = object_new(device, sizeof(*buffer), allocator);
	struct connection *connection = object_connection(device);

	*handle = HANDLE(buffer);
	if (!buffer)
		return VK_ERROR_OUT_OF_HOST_MEMORY;
	if (!info->pNext && info->sharingMode == VK_SHARING_MODE_EXCLUSIVE)
		buffer->known.key = (struct buffer_key){ .size = info->size,
							 .usage = info->usage,
							 .flags = info->flags };
	if (recall(HANDLE(device), &buffer->known))
		return vkfs_send_CreateBuffer(connection, device, info, NULL, handle);
	return object_keep(buffer, handle, allocator,
			   vkfs_call_CreateBuffer(connection, device, info, NULL, handle));
}

/* `info`, or how the swapchain's own images are made if it asks for an alias of one. */
static const VkImageCreateInfo *swapchain_image_info(const VkImageCreateInfo *info)
{
	const VkImageSwapchainCreateInfoKHR *alias =
		CHAINED(info->pNext, IMAGE_SWAPCHAIN_CREATE_INFO_KHR);
	const struct swapchain_base *swapchain = alias ? HANDLE(alias->swapchain) : NULL;

	return swapchain ? &swapchain->image_info : info;
}

/* `bind`, with the memory of the swapchain's image if it names one. */
static VkBindImageMemoryInfo swapchain_image_bind(const VkBindImageMemoryInfo *bind)
{
	const VkBindImageMemorySwapchainInfoKHR *alias =
		CHAINED(bind->pNext, BIND_IMAGE_MEMORY_SWAPCHAIN_INFO_KHR);
	const struct swapchain_base *swapchain = alias ? HANDLE(alias->swapchain) : NULL;

	if (!swapchain)
		return *bind;
	return (VkBindImageMemoryInfo){ bind->sType, .pNext = bind->pNext, .image = bind->image,
					.memory = swapchain->image_memory(swapchain,
									  alias->imageIndex) };
}

VkResult vkfs_CreateImage(VkDevice device, const VkImageCreateInfo *info,
			  const VkAllocationCallbacks *allocator, VkImage *handle)
{
	struct image *image = object_new(device, sizeof(*image), allocator);

	*handle = HANDLE(image);
	if (!image)
		return VK_ERROR_OUT_OF_HOST_MEMORY;
	image->format = info->format;
	image->layers = info->arrayLayers;
	return object_keep(image, handle, allocator,
			   vkfs_call_CreateImage(object_connection(device), device,
						 swapchain_image_info(info), NULL, handle));
}

/* After a loss the program still divides by the alignment, and looks for a type. */
static void assume_needs(VkMemoryRequirements2 *answer)
{
	answer->memoryRequirements =
		(VkMemoryRequirements){ .size = 1, .alignment = 1, .memoryTypeBits = 1 };
}

static void learn(struct device *device, struct buffer *buffer)
{
	VkBufferMemoryRequirementsInfo2 info = {
		VK_STRUCTURE_TYPE_BUFFER_MEMORY_REQUIREMENTS_INFO_2, .buffer = HANDLE(buffer)
	};
	VkMemoryDedicatedRequirements dedicated = {
		VK_STRUCTURE_TYPE_MEMORY_DEDICATED_REQUIREMENTS
	};
	VkMemoryRequirements2 answer = { VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2,
					 .pNext = &dedicated };

	assume_needs(&answer);
	vkfs_call_GetBufferMemoryRequirements2(device->object.connection, HANDLE(device), &info,
					       &answer);
	lock_take(&device->lock);
	buffer->known.needs = answer.memoryRequirements;
	buffer->known.prefers_dedicated = dedicated.prefersDedicatedAllocation;
	buffer->known.requires_dedicated = dedicated.requiresDedicatedAllocation;
	if (buffer->known.key.size)
		*place_of(device, &buffer->known.key) = buffer->known;
	lock_release(&device->lock);
}

void vkfs_GetBufferMemoryRequirements(VkDevice device, VkBuffer handle, VkMemoryRequirements *needs)
{
	struct buffer *buffer = HANDLE(handle);

	if (!buffer->known.needs.size)
		learn(HANDLE(device), buffer);
	*needs = buffer->known.needs;
}

void vkfs_GetBufferMemoryRequirements2(VkDevice device, const VkBufferMemoryRequirementsInfo2 *info,
				       VkMemoryRequirements2 *answer)
{
	VkMemoryDedicatedRequirements *dedicated =
		CHAINED(answer->pNext, MEMORY_DEDICATED_REQUIREMENTS);
	const struct buffer *buffer = HANDLE(info->buffer);

	vkfs_GetBufferMemoryRequirements(device, info->buffer, &answer->memoryRequirements);
	if (dedicated) {
		dedicated->prefersDedicatedAllocation = buffer->known.prefers_dedicated;
		dedicated->requiresDedicatedAllocation = buffer->known.requires_dedicated;
	}
}

void vkfs_GetImageMemoryRequirements2(VkDevice device, const VkImageMemoryRequirementsInfo2 *info,
				      VkMemoryRequirements2 *answer)
{
	const VkMemoryDedicatedRequirements *dedicated =
		CHAINED(answer->pNext, MEMORY_DEDICATED_REQUIREMENTS);

	assume_needs(answer);
	vkfs_call_GetImageMemoryRequirements2(object_connection(device), device, info, answer);
	if (dedicated)
		((struct image *)info->image)->shares_memory =
			!dedicated->requiresDedicatedAllocation;
}

void vkfs_GetImageMemoryRequirements(VkDevice device, VkImage image, VkMemoryRequirements *needs)
{
	VkImageMemoryRequirementsInfo2 info = { VK_STRUCTURE_TYPE_IMAGE_MEMORY_REQUIREMENTS_INFO_2,
						.image = image };
	VkMemoryRequirements2 answer = { VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2 };

	vkfs_GetImageMemoryRequirements2(device, &info, &answer);
	*needs = answer.memoryRequirements;
}

/*
 * A bind has no reply, unless a limit could refuse it. Then, like an allocation, it is tried again
 * once the program's frees have run.
 */
#define BIND(Name, needs_reply, device, ...)                                                      \
	({                                                                                        \
		struct connection *connection = object_connection(device);                        \
		VkResult outcome = VK_SUCCESS;                                                    \
		bool again = needs_reply;                                                         \
		if (!again)                                                                       \
			outcome = vkfs_send_##Name(connection, device, __VA_ARGS__);              \
		for (bool first = true; again; first = false) {                                   \
			struct call call;                                                         \
			struct wire_encoder *e = call_begin(&call, connection, CALL_PROMPT);      \
			call.will_retry = first;                                                  \
			wire_put_##Name(e, call.flags, device, __VA_ARGS__);                      \
			struct wire_decoder *d = call_wait(&call);                                \
			outcome = d ? wire_take_##Name(d, device, __VA_ARGS__) : VK_SUCCESS;      \
			outcome = call_end(&call) ?: outcome;                                     \
			again = first && call.met_limit;                                          \
			if (again)                                                                \
				memory_settle_frees();                                            \
		}                                                                                 \
		/* Vulkan has no such result for a bind. The next submission or wait gives it. */ \
		outcome == VK_ERROR_DEVICE_LOST ? VK_SUCCESS : outcome;                           \
	})

static void report_bound(const void *next, VkResult result)
{
#ifdef VK_KHR_maintenance6
	const VkBindMemoryStatusKHR *status = CHAINED(next, BIND_MEMORY_STATUS_KHR);

	if (status)
		*status->pResult = result;
#endif
}

VkResult vkfs_BindBufferMemory(VkDevice device, VkBuffer buffer, VkDeviceMemory memory,
			       VkDeviceSize offset)
{
	return BIND(BindBufferMemory, memory_note_bind(memory, false), device, buffer, memory,
		    offset);
}

VkResult vkfs_BindImageMemory(VkDevice device, VkImage image, VkDeviceMemory memory,
			      VkDeviceSize offset)
{
	return BIND(BindImageMemory, memory_note_bind(memory, true), device, image, memory, offset);
}

VkResult vkfs_BindBufferMemory2(VkDevice device, uint32_t count,
				const VkBindBufferMemoryInfo *binds)
{
	bool needs_reply = false;

	for (uint32_t i = 0; i < count; i++)
		needs_reply |= memory_note_bind(binds[i].memory, false);
	VkResult result = BIND(BindBufferMemory2, needs_reply, device, count, binds);

	for (uint32_t i = 0; i < count; i++)
		report_bound(binds[i].pNext, result);
	return result;
}

/* The planes of a disjoint image must be bound in one call. */
VkResult vkfs_BindImageMemory2(VkDevice device, uint32_t count, const VkBindImageMemoryInfo *given)
{
	struct scratch scratch;
	bool needs_reply = false;

	scratch_init(&scratch);
	VkBindImageMemoryInfo *binds = SCRATCH_COPY(&scratch, given, count);

	for (uint32_t i = 0; binds && i < count; i++) {
		binds[i] = swapchain_image_bind(&given[i]);
		needs_reply |= memory_note_bind(binds[i].memory, true);
	}
	VkResult result = binds ? BIND(BindImageMemory2, needs_reply, device, count, binds)
				: VK_ERROR_OUT_OF_HOST_MEMORY;

	for (uint32_t i = 0; i < count; i++)
		report_bound(given[i].pNext, result);
	scratch_finish(&scratch);
	return result;
}
