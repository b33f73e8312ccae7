/* Binds buffers and images to memory. */
#include "gpufs/worker/memory/memory.h"
#include "gpufs/worker/memory/write_set.h"
#include "gpufs/worker/objects/resource.h"

/* VK_IMAGE_USAGE_HOST_TRANSFER_BIT, which Debian 12's headers lack. */
#define HOST_TRANSFER_USAGE 0x00400000

/* Puts the driver's allocation in place of the program's, of which a piece is only a part. */
static void bind(struct call *call, const void *resource_at, const VkDeviceMemory *memory_at,
		 const VkDeviceSize *offset)
{
	struct object *resource = call_object(call, resource_at);
	struct memory *memory = call_object(call, memory_at);
	struct block *block = memory ? memory_block(memory) : NULL;
	struct buffer *buffer = (struct buffer *)resource;

	if (!block || call->args.result < 0)
		return;
	enum block_side side = MIN(resource_choose_side(call, (void *)resource_at, block->type),
				   block->mapped_side);

	if ((call->args.result = memory_need_side(memory, side, &call->fault)) < 0)
		return;
	*(VkDeviceMemory *)memory_at = block->handles[side];
	object_set_base(resource, &memory->object);
	if (resource->wire.type == VK_OBJECT_TYPE_BUFFER)
		buffer->offset = *offset;
	else
		((struct image *)resource)->offset = *offset;
	*(VkDeviceSize *)offset += memory->offset;
	/* The host can write an image with no submission. */
	block->device_wrote |= resource->wire.type == VK_OBJECT_TYPE_IMAGE &&
			       ((struct image *)resource)->info.usage & HOST_TRANSFER_USAGE;
	if (resource->wire.type == VK_OBJECT_TYPE_BUFFER)
		write_sets_note_bind(buffer);
}

static void handle_BindBufferMemory(struct call *call)
{
	struct wire_BindBufferMemory *args = &call->args.BindBufferMemory;

	bind(call, &args->buffer, &args->memory, &args->memoryOffset);
	if (args->result == VK_SUCCESS)
		call_driver(call);
}

static void handle_BindImageMemory(struct call *call)
{
	struct wire_BindImageMemory *args = &call->args.BindImageMemory;

	bind(call, &args->image, &args->memory, &args->memoryOffset);
	if (args->result == VK_SUCCESS)
		call_driver(call);
}

static void handle_BindBufferMemory2(struct call *call)
{
	struct wire_BindBufferMemory2 *args = &call->args.BindBufferMemory2;

	for (uint32_t i = 0; i < args->bindInfoCount; i++) {
		const VkBindBufferMemoryInfo *info = &args->pBindInfos[i];

		bind(call, &info->buffer, &info->memory, &info->memoryOffset);
	}
	if (args->result == VK_SUCCESS)
		call_driver(call);
}

static void handle_BindImageMemory2(struct call *call)
{
	struct wire_BindImageMemory2 *args = &call->args.BindImageMemory2;

	for (uint32_t i = 0; i < args->bindInfoCount; i++) {
		const VkBindImageMemoryInfo *info = &args->pBindInfos[i];

		bind(call, &info->image, &info->memory, &info->memoryOffset);
	}
	if (args->result == VK_SUCCESS)
		call_driver(call);
}

void binding_register(void)
{
	SET_HANDLER(BindBufferMemory);
	SET_HANDLER(BindImageMemory);
	SET_HANDLER(BindBufferMemory2);
	SET_HANDLER(BindImageMemory2);
}
