/* Makes buffers and images so that they can lie in external memory, and says what they need. */
#include <stdio.h>

#include "gpufs/worker/memory/memory.h"
#include "gpufs/worker/memory/sparse.h"
#include "gpufs/worker/objects/layouts.h"

/* A piece of a slab is aligned to its size, and is at least this large. */
#define PIECE_ALIGNMENT_MIN 4096

/* The program's description of a resource, and the same as an external one. */
struct buffer_plan {
	VkBufferCreateInfo plain, external;
	VkExternalMemoryBufferCreateInfo link;
	bool sparse;
};

struct image_plan {
	VkImageCreateInfo plain, external;
	VkExternalMemoryImageCreateInfo link;
	bool sparse;
};

/* Each returns whether the resource is to be external. */
static bool plan_buffer(struct buffer_plan *plan, const VkBufferCreateInfo *info)
{
	plan->plain = plan->external = *info;
	plan->sparse = info->flags & VK_BUFFER_CREATE_SPARSE_BINDING_BIT;
	plan->link = (VkExternalMemoryBufferCreateInfo){
		VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO,
		.handleTypes = plan->sparse ? 0 : sharing_handle_for_buffer(info)
	};
	wire_chain_add(&plan->external, &plan->link);
	return plan->link.handleTypes;
}

/* Where all memory is a memfd, a program may pass a tiled image's to another context. */
static bool shares_tiled_images(void)
{
	return worker.sharing == SHARING_IMPORT && memory_types.mappable == memory_types_with(0);
}

static bool plan_image(struct image_plan *plan, const VkImageCreateInfo *info)
{
	plan->plain = *info;
	plan->plain.usage |= readable_usage(info);
	plan->external = plan->plain;
	/* Vulkan demands this of an external image. preinitialized.c makes up for it. */
	plan->external.initialLayout = VK_IMAGE_LAYOUT_UNDEFINED;
	plan->link = (VkExternalMemoryImageCreateInfo){
		VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_IMAGE_CREATE_INFO
	};
	plan->sparse = info->flags & VK_IMAGE_CREATE_SPARSE_BINDING_BIT;
	if (!plan->sparse && (info->tiling == VK_IMAGE_TILING_LINEAR || shares_tiled_images()))
		plan->link.handleTypes = sharing_handle_for_image(&plan->plain);
	wire_chain_add(&plan->external, &plan->link);
	return plan->link.handleTypes;
}

static struct placement *placement_of(const struct object *resource)
{
	return resource->wire.type == VK_OBJECT_TYPE_BUFFER
		       ? &((struct buffer *)resource)->placement
		       : &((struct image *)resource)->placement;
}

static void destroy_handle(const struct object *resource, void *handle)
{
	if (resource->wire.type == VK_OBJECT_TYPE_BUFFER)
		worker.vk->DestroyBuffer(worker.device, handle, NULL);
	else
		worker.vk->DestroyImage(worker.device, handle, NULL);
}

static void destroy_plain_handle(struct object *resource)
{
	struct placement *placement = placement_of(resource);

	if (placement->plain_handle)
		destroy_handle(resource, placement->plain_handle);
	placement->plain_handle = NULL;
}

static VkMemoryRequirements needs_of(const struct object *resource, void *handle)
{
	VkMemoryRequirements needs;

	if (resource->wire.type == VK_OBJECT_TYPE_BUFFER)
		worker.vk->GetBufferMemoryRequirements(worker.device, handle, &needs);
	else
		worker.vk->GetImageMemoryRequirements(worker.device, handle, &needs);
	return needs;
}

/* The types that are allocated plainly. */
static uint32_t plain_types(void)
{
	return memory_types_with(0) & ~device_sharing.external;
}

/* Whether being external has shut it out of every one of the device's own plain types. */
static bool is_confined(const struct object *resource)
{
	uint32_t wanted = plain_types() & memory_types_with(VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT);

	return wanted && !(needs_of(resource, resource->wire.handle).memoryTypeBits & wanted);
}

static void handle_CreateBuffer(struct call *call)
{
	struct wire_CreateBuffer *args = &call->args.CreateBuffer;
	struct buffer_plan plan;
	bool external = plan_buffer(&plan, args->pCreateInfo);
	VkBuffer plain;

	args->result = worker.vk->CreateBuffer(
		worker.device, external ? &plan.external : &plan.plain, NULL, args->pBuffer);
	if (args->result != VK_SUCCESS)
		return;
	struct buffer *buffer = call_adopt(call, 0, NULL, 0);

	buffer->size = plan.plain.size;
	buffer->usage = plan.plain.usage;
#ifdef VK_KHR_maintenance5
	const VkBufferUsageFlags2CreateInfoKHR *wide =
		CHAINED(plan.plain.pNext, BUFFER_USAGE_FLAGS_2_CREATE_INFO_KHR);

	if (wide)
		buffer->usage = (VkBufferUsageFlags)wide->usage;
#endif
	buffer->placement.external = external;
	buffer->placement.sparse = plan.sparse;
	if (external && is_confined(&buffer->object) &&
	    worker.vk->CreateBuffer(worker.device, &plan.plain, NULL, &plain) == VK_SUCCESS)
		buffer->placement.plain_handle = plain;
}

static void handle_CreateImage(struct call *call)
{
	struct wire_CreateImage *args = &call->args.CreateImage;
	struct image_plan plan;
	bool external = plan_image(&plan, args->pCreateInfo);
	VkImage plain;

	args->result = worker.vk->CreateImage(
		worker.device, external ? &plan.external : &plan.plain, NULL, args->pImage);
	if (args->result != VK_SUCCESS)
		return;
	struct image *image = call_adopt(call, 0, NULL, 0);

	image->info = *args->pCreateInfo;
	image->made_readable = plan.plain.usage != image->info.usage;
	image->info.pNext = image->info.pQueueFamilyIndices = NULL;
	image->placement.external = external;
	image->placement.sparse = plan.sparse;
	if (external && !(image->info.flags & VK_IMAGE_CREATE_DISJOINT_BIT) &&
	    is_confined(&image->object) &&
	    worker.vk->CreateImage(worker.device, &plan.plain, NULL, &plain) == VK_SUCCESS)
		image->placement.plain_handle = plain;
}

/* The host reads and writes a linear resource through its mapping, so it has to lie there. */
static bool is_linear(const struct object *resource)
{
	return resource->wire.type == VK_OBJECT_TYPE_BUFFER ||
	       ((const struct image *)resource)->info.tiling == VK_IMAGE_TILING_LINEAR;
}

static void warn_once(void)
{
	static bool warned;

	if (!warned)
		fputs("gpufs: the driver cannot make a buffer or linear image external, and it is put in shared memory all the same; if results are wrong, mount with -o sharing=copy\n",
		      stderr);
	warned = true;
}

enum block_side resource_choose_side(struct call *call, void *resource_at, uint32_t type)
{
	struct object *resource = call_object(call, resource_at);
	struct placement *placement = placement_of(resource);
	bool external_type = type < VK_MAX_MEMORY_TYPES && device_sharing.external >> type & 1;

	if (placement->plain_handle && !external_type) {
		destroy_handle(resource, resource->wire.handle);
		resource->wire.handle = placement->plain_handle;
		memcpy(resource_at, &resource->wire.handle, sizeof(void *));
		*placement = (struct placement){ 0 };
	}
	destroy_plain_handle(resource);
	if (!external_type || (!placement->external && !is_linear(resource)))
		return BLOCK_PLAIN;
	if (!placement->external)
		warn_once();
	return BLOCK_EXTERNAL;
}

/* `plain` is what the resource's plain handle needs, if it has one. */
static void offer(VkMemoryRequirements *needs, const VkMemoryRequirements *plain)
{
	uint32_t allowed = needs->memoryTypeBits;

	if (plain) {
		allowed = (allowed & ~plain_types()) | (plain->memoryTypeBits & plain_types());
		needs->size = MAX(needs->size, plain->size);
		needs->alignment = MAX(needs->alignment, plain->alignment);
	}
	needs->memoryTypeBits = 0;
	for (uint32_t type = 0; type < worker.memory.memoryTypeCount; type++)
		needs->memoryTypeBits |= (allowed >> memory_types.source[type] & 1) << type;
	needs->memoryTypeBits &= ~memory_types.withheld;
	if (needs->alignment > PIECE_ALIGNMENT_MIN)
		needs->size = ROUND_UP(needs->size, needs->alignment);
}

static void offer_for(const struct object *resource, VkMemoryRequirements *needs)
{
	void *handle = placement_of(resource)->plain_handle;
	VkMemoryRequirements plain = handle ? needs_of(resource, handle) : *needs;

	offer(needs, handle ? &plain : NULL);
	if (placement_of(resource)->sparse)
		needs->memoryTypeBits &= sparse_types();
}

VkMemoryRequirements resource_requirements(const struct object *resource)
{
	VkMemoryRequirements needs = needs_of(resource, resource->wire.handle);
	VkDeviceSize size = needs.size;

	offer_for(resource, &needs);
	needs.size = size;
	return needs;
}

static void handle_GetBufferMemoryRequirements2(struct call *call)
{
	struct wire_GetBufferMemoryRequirements2 *args = &call->args.GetBufferMemoryRequirements2;

	if (call_driver(call))
		offer_for(call_object(call, &args->pInfo->buffer),
			  &args->pMemoryRequirements->memoryRequirements);
}

static void handle_GetImageMemoryRequirements2(struct call *call)
{
	struct wire_GetImageMemoryRequirements2 *args = &call->args.GetImageMemoryRequirements2;

	if (call_driver(call))
		offer_for(call_object(call, &args->pInfo->image),
			  &args->pMemoryRequirements->memoryRequirements);
}

/* Asks the driver with each description in turn at `info_at`. `external` may be NULL. */
static void offer_for_unmade(struct call *call, const void **info_at, const void *plain,
			     const void *external, VkMemoryRequirements *needs)
{
	*info_at = plain;
	call_driver(call);
	VkMemoryRequirements plain_needs = *needs;

	if ((*info_at = external))
		call_driver(call);
	*info_at = NULL;
	offer(needs, needs->memoryTypeBits != plain_needs.memoryTypeBits ? &plain_needs : NULL);
}

static void handle_GetDeviceBufferMemoryRequirements(struct call *call)
{
	struct wire_GetDeviceBufferMemoryRequirements *args =
		&call->args.GetDeviceBufferMemoryRequirements;
	struct buffer_plan plan;
	bool external = plan_buffer(&plan, args->pInfo->pCreateInfo);

	offer_for_unmade(call, (const void **)&args->pInfo->pCreateInfo, &plan.plain,
			 external ? &plan.external : NULL,
			 &args->pMemoryRequirements->memoryRequirements);
	if (plan.sparse)
		args->pMemoryRequirements->memoryRequirements.memoryTypeBits &= sparse_types();
}

static void handle_GetDeviceImageMemoryRequirements(struct call *call)
{
	struct wire_GetDeviceImageMemoryRequirements *args =
		&call->args.GetDeviceImageMemoryRequirements;
	struct image_plan plan;
	bool external = plan_image(&plan, args->pInfo->pCreateInfo);

	offer_for_unmade(call, (const void **)&args->pInfo->pCreateInfo, &plan.plain,
			 external ? &plan.external : NULL,
			 &args->pMemoryRequirements->memoryRequirements);
	if (plan.sparse)
		args->pMemoryRequirements->memoryRequirements.memoryTypeBits &= sparse_types();
}

void external_register(void)
{
	class_of(VK_OBJECT_TYPE_BUFFER)->finish = destroy_plain_handle;
	class_of(VK_OBJECT_TYPE_IMAGE)->finish = destroy_plain_handle;
	SET_HANDLER(CreateBuffer);
	SET_HANDLER(CreateImage);
	SET_HANDLER(GetBufferMemoryRequirements2);
	SET_HANDLER(GetImageMemoryRequirements2);
	SET_HANDLER(GetDeviceBufferMemoryRequirements);
	SET_HANDLER(GetDeviceImageMemoryRequirements);
}
