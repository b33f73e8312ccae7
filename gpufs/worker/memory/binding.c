/* Makes buffers and images so that they can lie in shared memory, and binds them. */
#include "gpufs/worker/memory/memory.h"
#include "gpufs/worker/objects/layouts.h"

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
	*plan = (struct buffer_plan){ .info = *info,
				      .external = {
					      VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO,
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

/* Being external may cost a tiled image its compression, so that is avoided where it can be. */
static bool should_be_external(const VkImageCreateInfo *info)
{
	VkPhysicalDeviceExternalImageFormatInfo external = {
		VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTERNAL_IMAGE_FORMAT_INFO,
		.handleType = sharing_handle_type()
	};
	VkPhysicalDeviceImageFormatInfo2 format = {
		VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_IMAGE_FORMAT_INFO_2,
		.pNext = &external,
		.format = info->format,
		.type = info->imageType,
		.tiling = info->tiling,
		.usage = info->usage,
		.flags = info->flags
	};
	/* Optional by Vulkan's rules, but lavapipe 22.3 writes to it unasked. */
	VkExternalImageFormatProperties unread = {
		VK_STRUCTURE_TYPE_EXTERNAL_IMAGE_FORMAT_PROPERTIES
	};
	VkImageFormatProperties2 properties = { VK_STRUCTURE_TYPE_IMAGE_FORMAT_PROPERTIES_2,
						.pNext = &unread };

	return sharing_external_types() && info->initialLayout == VK_IMAGE_LAYOUT_UNDEFINED &&
	       (info->tiling == VK_IMAGE_TILING_LINEAR || !unshared_types()) &&
	       worker.vk->GetPhysicalDeviceImageFormatProperties2(worker.engine->physical, &format,
								  &properties) == VK_SUCCESS;
}

static bool plan_image(struct image_plan *plan, const VkImageCreateInfo *info)
{
	*plan = (struct image_plan){ .info = *info,
				     .external = {
					     VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_IMAGE_CREATE_INFO,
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

static void handle_CreateBuffer(struct call *call)
{
	struct wire_CreateBuffer *args = &call->args.CreateBuffer;

	args->result = buffer_create_handle(args->pCreateInfo, args->pBuffer);
	if (args->result != VK_SUCCESS)
		return;
	struct buffer *buffer = call_adopt(call, 0, NULL, 0);

	buffer->size = args->pCreateInfo->size;
	buffer->usage = args->pCreateInfo->usage;
#ifdef VK_KHR_maintenance5
	const VkBufferUsageFlags2CreateInfoKHR *wide =
		CHAINED(args->pCreateInfo->pNext, BUFFER_USAGE_FLAGS_2_CREATE_INFO_KHR);

	if (wide)
		buffer->usage = (VkBufferUsageFlags)wide->usage;
#endif
}

static void handle_CreateImage(struct call *call)
{
	struct wire_CreateImage *args = &call->args.CreateImage;
	struct image_plan plan;
	bool external = plan_image(&plan, args->pCreateInfo);

	args->result = worker.vk->CreateImage(worker.device, &plan.info, NULL, args->pImage);
	if (args->result != VK_SUCCESS)
		return;
	struct image *image = call_adopt(call, 0, NULL, 0);

	image->info = *args->pCreateInfo;
	image->made_readable = plan.info.usage != image->info.usage;
	image->info.pNext = image->info.pQueueFamilyIndices = NULL;
	image->external = external;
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
	object_set_base(resource, &memory->object);
	if (resource->wire.type == VK_OBJECT_TYPE_BUFFER)
		buffer->offset = *offset;
	else
		((struct image *)resource)->offset = *offset;
	*(VkDeviceSize *)offset += memory->offset;
	/* A shader can write it with no command or descriptor that names it. */
	if (resource->wire.type == VK_OBJECT_TYPE_BUFFER &&
	    buffer->usage & VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT)
		shadow_range_add_writer(&memory->range, *offset, buffer->size, true);
}

static void handle_BindBufferMemory(struct call *call)
{
	struct wire_BindBufferMemory *args = &call->args.BindBufferMemory;

	bind(call, &args->buffer, &args->memory, &args->memoryOffset);
	call_driver(call);
}

static void handle_BindImageMemory(struct call *call)
{
	struct wire_BindImageMemory *args = &call->args.BindImageMemory;

	bind(call, &args->image, &args->memory, &args->memoryOffset);
	call_driver(call);
}

static void handle_BindBufferMemory2(struct call *call)
{
	struct wire_BindBufferMemory2 *args = &call->args.BindBufferMemory2;

	for (uint32_t i = 0; i < args->bindInfoCount; i++) {
		const VkBindBufferMemoryInfo *info = &args->pBindInfos[i];

		bind(call, &info->buffer, &info->memory, &info->memoryOffset);
	}
	call_driver(call);
}

static void handle_BindImageMemory2(struct call *call)
{
	struct wire_BindImageMemory2 *args = &call->args.BindImageMemory2;

	for (uint32_t i = 0; i < args->bindInfoCount; i++) {
		const VkBindImageMemoryInfo *info = &args->pBindInfos[i];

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

static void handle_GetBufferMemoryRequirements2(struct call *call)
{
	require(call, call->args.GetBufferMemoryRequirements2.pMemoryRequirements, false);
}

static void handle_GetImageMemoryRequirements2(struct call *call)
{
	struct wire_GetImageMemoryRequirements2 *args = &call->args.GetImageMemoryRequirements2;
	const struct image *image = call_object(call, &args->pInfo->image);

	require(call, args->pMemoryRequirements,
		!image->external && image->info.tiling != VK_IMAGE_TILING_LINEAR);
}

static void handle_GetDeviceBufferMemoryRequirements(struct call *call)
{
	struct wire_GetDeviceBufferMemoryRequirements *args =
		&call->args.GetDeviceBufferMemoryRequirements;
	VkDeviceBufferMemoryRequirements *query = (void *)args->pInfo;
	struct buffer_plan plan;

	query->pCreateInfo = plan_buffer(&plan, query->pCreateInfo);
	require(call, args->pMemoryRequirements, false);
	query->pCreateInfo = NULL;
}

static void handle_GetDeviceImageMemoryRequirements(struct call *call)
{
	struct wire_GetDeviceImageMemoryRequirements *args =
		&call->args.GetDeviceImageMemoryRequirements;
	VkDeviceImageMemoryRequirements *query = (void *)args->pInfo;
	struct image_plan plan;
	bool external = plan_image(&plan, query->pCreateInfo);

	query->pCreateInfo = &plan.info;
	require(call, args->pMemoryRequirements,
		!external && plan.info.tiling != VK_IMAGE_TILING_LINEAR);
	query->pCreateInfo = NULL;
}

void binding_register(void)
{
	SET_HANDLER(CreateBuffer);
	SET_HANDLER(CreateImage);
	SET_HANDLER(BindBufferMemory);
	SET_HANDLER(BindImageMemory);
	SET_HANDLER(BindBufferMemory2);
	SET_HANDLER(BindImageMemory2);
	SET_HANDLER(GetBufferMemoryRequirements2);
	SET_HANDLER(GetImageMemoryRequirements2);
	SET_HANDLER(GetDeviceBufferMemoryRequirements);
	SET_HANDLER(GetDeviceImageMemoryRequirements);
}
