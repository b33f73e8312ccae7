/* The commands that make buffers and images and bind them, which slabs and sharing both touch. */
#include "gpufs/worker/resource.h"

#include "gpufs/worker/handlers.h"
#include "gpufs/worker/image/layouts.h"
#include "gpufs/worker/memory.h"

/* A piece of a slab is aligned to its size, and is at least this large. */
#define PIECE_ALIGNMENT_MIN 4096

struct buffer_plan {
	VkBufferCreateInfo info;
	VkExternalMemoryBufferCreateInfo external;
};

struct image_plan {
	VkImageCreateInfo info;
	VkExternalMemoryImageCreateInfo external;
};

static const VkBufferCreateInfo *plan_buffer(struct buffer_plan *plan,
					     const VkBufferCreateInfo *info)
{
	*plan = (struct buffer_plan){ *info,
				      { VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO,
					.handleTypes = sharing_handle_type() } };
	if (sharing_external_types())
		wire_chain_add(&plan->info, &plan->external);
	return &plan->info;
}

static uint32_t unshared_types(void)
{
	return ((uint32_t)((1ull << worker.memory.memoryTypeCount) - 1)) &
	       ~sharing_external_types();
}

/* Being external may cost a tiled image its compression, so it is spared where there is a choice.
 */
static bool should_be_external(const VkImageCreateInfo *info)
{
	VkPhysicalDeviceExternalImageFormatInfo external = {
		VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTERNAL_IMAGE_FORMAT_INFO,
		.handleType = sharing_handle_type()
	};
	VkPhysicalDeviceImageFormatInfo2 format = {
		VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_IMAGE_FORMAT_INFO_2,
		&external,
		info->format,
		info->imageType,
		info->tiling,
		info->usage,
		info->flags
	};
	/* Optional by Vulkan's rules, but lavapipe 22.3 writes to it unasked. */
	VkExternalImageFormatProperties unread = {
		VK_STRUCTURE_TYPE_EXTERNAL_IMAGE_FORMAT_PROPERTIES
	};
	VkImageFormatProperties2 properties = { VK_STRUCTURE_TYPE_IMAGE_FORMAT_PROPERTIES_2,
						&unread };

	return sharing_external_types() && info->initialLayout == VK_IMAGE_LAYOUT_UNDEFINED &&
	       (info->tiling == VK_IMAGE_TILING_LINEAR || !unshared_types()) &&
	       worker.vk->GetPhysicalDeviceImageFormatProperties2(worker.engine->physical, &format,
								  &properties) == VK_SUCCESS;
}

static bool plan_image(struct image_plan *plan, const VkImageCreateInfo *info)
{
	*plan = (struct image_plan){ *info,
				     { VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_IMAGE_CREATE_INFO,
				       .handleTypes = sharing_handle_type() } };
	plan->info.usage |= readable_usage(info);
	bool external = should_be_external(&plan->info);

	if (external)
		wire_chain_add(&plan->info, &plan->external);
	return external;
}

VkResult buffer_create_handle(const VkBufferCreateInfo *info, VkBuffer *handle)
{
	struct buffer_plan plan;

	return worker.vk->CreateBuffer(worker.device, plan_buffer(&plan, info), NULL, handle);
}

HANDLER(CreateBuffer)
{
	ARGS(CreateBuffer);

	a->result = buffer_create_handle(a->pCreateInfo, a->pBuffer);
	if (a->result != VK_SUCCESS)
		return;
	struct buffer *buffer = call_adopt(call, 0, NULL, 0);

	buffer->size = a->pCreateInfo->size;
	buffer->usage = a->pCreateInfo->usage;
#ifdef VK_KHR_maintenance5
	const VkBufferUsageFlags2CreateInfoKHR *wide =
		CHAINED(a->pCreateInfo->pNext, BUFFER_USAGE_FLAGS_2_CREATE_INFO_KHR);

	if (wide)
		buffer->usage = (VkBufferUsageFlags)wide->usage;
#endif
}

HANDLER(CreateImage)
{
	ARGS(CreateImage);
	struct image_plan plan;
	bool external = plan_image(&plan, a->pCreateInfo);

	a->result = worker.vk->CreateImage(worker.device, &plan.info, NULL, a->pImage);
	if (a->result != VK_SUCCESS)
		return;
	struct image *image = call_adopt(call, 0, NULL, 0);

	image->info = *a->pCreateInfo;
	image->made_readable = plan.info.usage != image->info.usage;
	image->info.pNext = image->info.pQueueFamilyIndices = NULL;
	image->external = external;
}

static void *create_view(struct call *call, const void *viewed)
{
	struct object *view = call_create(call, 0);

	if (view)
		object_stand_on(view, call_object(call, viewed));
	return view;
}

HANDLER(CreateBufferView)
{
	create_view(call, &call->args.CreateBufferView.pCreateInfo->buffer);
}

HANDLER(CreateImageView)
{
	const VkImageViewCreateInfo *info = call->args.CreateImageView.pCreateInfo;
	const struct image *image = call_object(call, &info->image);
	VkImageViewUsageCreateInfo asked = { VK_STRUCTURE_TYPE_IMAGE_VIEW_USAGE_CREATE_INFO,
					     .usage = image->info.usage };
	/* An imageless framebuffer states its views' usage, so they do not get what was added. */
	bool narrowed = image->made_readable && !CHAINED(info->pNext, IMAGE_VIEW_USAGE_CREATE_INFO);

	if (narrowed)
		wire_chain_add(info, &asked);
	struct view *view = create_view(call, &info->image);

	if (narrowed)
		wire_chain_remove(info, asked.sType);
	if (view)
		view->has_first = range_has_first(&info->subresourceRange);
}

HANDLER(CreateFramebuffer)
{
	struct framebuffer *framebuffer =
		call_create(call, call->decoder.seen.count * sizeof(void *));

	if (!framebuffer)
		return;
	CALL_EACH(call, IMAGE_VIEW, view)
	framebuffer->views[framebuffer->count++] = object_hold((struct object *)view->object);
}

void framebuffer_end(struct object *object)
{
	struct framebuffer *framebuffer = (struct framebuffer *)object;

	while (framebuffer->count)
		object_drop(framebuffer->views[--framebuffer->count]);
}

bool object_needs(const struct object *object, const struct object *other)
{
	if (object && object->wire.type == VK_OBJECT_TYPE_FRAMEBUFFER) {
		const struct framebuffer *framebuffer = (const struct framebuffer *)object;

		for (uint32_t i = 0; i < framebuffer->count; i++)
			if (object_needs(framebuffer->views[i], other))
				return true;
	}
	while (object && object != other)
		object = object->base;
	return object;
}

const struct object *object_missing_part(const struct object *object)
{
	const struct object *missing = NULL;

	if (object->wire.type == VK_OBJECT_TYPE_FRAMEBUFFER) {
		const struct framebuffer *framebuffer = (const struct framebuffer *)object;

		for (uint32_t i = 0; i < framebuffer->count && !missing; i++)
			missing = object_missing_part(framebuffer->views[i]);
	}
	for (; object && !missing; object = object->base)
		missing = object->dead ? object : NULL;
	return missing;
}

/* The driver knows a piece only as a place in its slab. */
static void bind(struct call *call, const void *resource_at, const VkDeviceMemory *memory_at,
		 const VkDeviceSize *offset)
{
	struct object *resource = call_object(call, resource_at);
	struct memory *memory = call_object(call, memory_at);
	struct buffer *buffer = (struct buffer *)resource;

	if (!memory)
		return;
	object_stand_on(resource, &memory->object);
	if (resource->wire.type == VK_OBJECT_TYPE_BUFFER)
		buffer->offset = *offset;
	else
		((struct image *)resource)->offset = *offset;
	*(VkDeviceSize *)offset += memory->offset;
	/* A shader can write it with no command or descriptor that names it. */
	if (resource->wire.type == VK_OBJECT_TYPE_BUFFER &&
	    buffer->usage & VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT)
		watch_expose(&memory->watch, *offset, buffer->size, true);
}

HANDLER(BindBufferMemory)
{
	ARGS(BindBufferMemory);

	bind(call, &a->buffer, &a->memory, &a->memoryOffset);
	call_driver(call);
}

HANDLER(BindImageMemory)
{
	ARGS(BindImageMemory);

	bind(call, &a->image, &a->memory, &a->memoryOffset);
	call_driver(call);
}

HANDLER(BindBufferMemory2)
{
	ARGS(BindBufferMemory2);

	for (uint32_t i = 0; i < a->bindInfoCount; i++) {
		const VkBindBufferMemoryInfo *info = &a->pBindInfos[i];

		bind(call, &info->buffer, &info->memory, &info->memoryOffset);
	}
	call_driver(call);
}

HANDLER(BindImageMemory2)
{
	ARGS(BindImageMemory2);

	for (uint32_t i = 0; i < a->bindInfoCount; i++) {
		const VkBindImageMemoryInfo *info = &a->pBindInfos[i];

		bind(call, &info->image, &info->memory, &info->memoryOffset);
	}
	call_driver(call);
}

/* `kept_apart` is for a tiled image that was not made to lie in shared memory. */
static void require(struct call *call, VkMemoryRequirements2 *result, bool kept_apart)
{
	VkMemoryRequirements *needs = &result->memoryRequirements;

	call_driver(call);
	if (needs->alignment > PIECE_ALIGNMENT_MIN)
		needs->size = ROUND_UP(needs->size, needs->alignment);
	if (kept_apart && needs->memoryTypeBits & unshared_types())
		needs->memoryTypeBits &= unshared_types();
}

HANDLER(GetBufferMemoryRequirements2)
{
	require(call, call->args.GetBufferMemoryRequirements2.pMemoryRequirements, false);
}

HANDLER(GetImageMemoryRequirements2)
{
	ARGS(GetImageMemoryRequirements2);
	const struct image *image = call_object(call, &a->pInfo->image);

	require(call, a->pMemoryRequirements,
		!image->external && image->info.tiling != VK_IMAGE_TILING_LINEAR);
}

HANDLER(GetDeviceBufferMemoryRequirements)
{
	ARGS(GetDeviceBufferMemoryRequirements);
	VkDeviceBufferMemoryRequirements *query = (void *)a->pInfo;
	struct buffer_plan plan;

	query->pCreateInfo = plan_buffer(&plan, query->pCreateInfo);
	require(call, a->pMemoryRequirements, false);
	query->pCreateInfo = NULL;
}

HANDLER(GetDeviceImageMemoryRequirements)
{
	ARGS(GetDeviceImageMemoryRequirements);
	VkDeviceImageMemoryRequirements *query = (void *)a->pInfo;
	struct image_plan plan;
	bool external = plan_image(&plan, query->pCreateInfo);

	query->pCreateInfo = &plan.info;
	require(call, a->pMemoryRequirements,
		!external && plan.info.tiling != VK_IMAGE_TILING_LINEAR);
	query->pCreateInfo = NULL;
}
