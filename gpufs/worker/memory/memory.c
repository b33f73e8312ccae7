/* The commands that allocate memory and give it to a client. */
#include "gpufs/worker/memory/memory.h"

#include <unistd.h>

#include "gpufs/worker/objects/account.h"
#include "gpufs/worker/objects/label.h"

VkResult memory_allocate(uint64_t id, VkMemoryAllocateInfo *info, enum block_use use, int fd,
			 struct memory **made, struct fault *fault)
{
	struct block block;

	if (!account_allow(info->allocationSize, fault)) {
		if (fd >= 0)
			close(fd);
		return VK_ERROR_OUT_OF_DEVICE_MEMORY;
	}
	VkResult result = block_allocate(&block, info, use, fd);

	if (result != VK_SUCCESS)
		return block_explain(&block, result, fault);
	struct memory *memory = *made = object_new(VK_OBJECT_TYPE_DEVICE_MEMORY, id, NULL, 0);

	memory->object.wire.handle = block.handles[BLOCK_EXTERNAL] ?: block.handles[BLOCK_PLAIN];
	memory->block = block;
	memory->size = info->allocationSize;
	worker.counters.memory += memory->size;
	worker.counters.reserved += memory->size;
	return VK_SUCCESS;
}

VkDeviceSize memory_reserved(const struct memory *memory)
{
	const VkDeviceMemory *handles = memory->block.handles;

	return memory->size * (!!handles[BLOCK_PLAIN] + !!handles[BLOCK_EXTERNAL]);
}

static void memory_end(struct object *object)
{
	struct memory *memory = (struct memory *)object;

	/* A piece's bytes go on to its next user, so its two copies must not be left apart. */
	shadow_range_stop(&memory->range, object->base);
	if (!memory->is_slab)
		worker.counters.memory -= memory->size;
	if (object->base)
		return;
	if (memory->is_slab && object->references > 1)
		LIST_EACH (struct memory, piece, objects_in(CONTEXT_MEMORY), object.siblings)
			if (piece->object.base == object)
				shadow_range_stop(&piece->range, false);
	worker.counters.reserved -= memory_reserved(memory);
	block_free(&memory->block);
}

struct block *memory_block(struct memory *memory)
{
	struct memory *whole = (struct memory *)memory->object.base ?: memory;

	return memory->object.dead || whole->object.dead ? NULL : &whole->block;
}

VkResult memory_need_side(struct memory *memory, enum block_side side, struct fault *fault)
{
	struct block *block = memory_block(memory);

	if (!block)
		return VK_ERROR_MEMORY_MAP_FAILED;
	struct memory *whole = CONTAINER_OF(block, struct memory, block);
	enum block_side mapped = block->mapped_side;

	block->mapped_side_used |= side == mapped;
	if (block->handles[side])
		return VK_SUCCESS;
	/* Most memory that holds tiled images holds nothing else, and so costs no more. */
	bool replaces = !block->mapped_side_used && !whole->is_slab;

	if (!replaces && !account_allow(whole->size, fault))
		return VK_ERROR_OUT_OF_DEVICE_MEMORY;
	worker.counters.reserved -= memory_reserved(whole);
	if (replaces)
		block_free_side(block, mapped);
	VkResult result = block_explain(block, block_add_side(block, side), fault);

	worker.counters.reserved += memory_reserved(whole);
	whole->object.wire.handle = block->handles[mapped] ?: block->handles[BLOCK_PLAIN];
	return result;
}

VkResult memory_need_mapped_side(struct memory *memory, struct fault *fault)
{
	const struct block *block = memory_block(memory);

	return memory_need_side(memory, block ? block->mapped_side : BLOCK_PLAIN, fault);
}

uint8_t *memory_bytes(struct memory *memory)
{
	struct block *block = memory_block(memory);

	if (!block || !block->handles[block->mapped_side])
		return NULL;
	uint8_t *bytes = memory->range.block ? block->client_map : block_bytes(block);

	memory->range.touched = true;
	block->mapped_side_used = true;
	return bytes ? bytes + memory->offset : NULL;
}

static struct memory *allocate(struct call *call, VkMemoryAllocateInfo *info, enum block_use use,
			       int fd)
{
	struct wire_ref *ref = &call->decoder.made.items[0];
	struct memory *memory = NULL;

	call->args.result = memory_allocate(ref->id, info, use, fd, &memory, &call->fault);
	ref->object = (struct wire_object *)memory;
	return memory;
}

/* Memory that many resources may come to use has every ability that any of them could need. */
static struct memory *allocate_general(struct call *call, VkDeviceSize size, uint32_t type, int fd)
{
	VkMemoryAllocateFlagsInfo flags = { VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO,
					    .flags = VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT };
	VkMemoryAllocateInfo info = { VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
				      .pNext = device_sharing.has_addresses ? &flags : NULL,
				      .allocationSize = size, .memoryTypeIndex = type };

	return allocate(call, &info, BLOCK_FOR_CLIENT, fd);
}

static void handle_AllocateMemory(struct call *call)
{
	VkMemoryAllocateInfo *info = (void *)call->args.AllocateMemory.pAllocateInfo;
	VkMemoryDedicatedAllocateInfo *dedicated =
		CHAINED(info->pNext, MEMORY_DEDICATED_ALLOCATE_INFO);
	void *resource_at = !dedicated		? NULL
			    : dedicated->image	? (void *)&dedicated->image
			    : dedicated->buffer ? (void *)&dedicated->buffer
						: NULL;
	bool apart = resource_at &&
		     resource_choose_side(call, resource_at, info->memoryTypeIndex) == BLOCK_PLAIN;

	allocate(call, info, apart ? BLOCK_FOR_TILED_IMAGE : BLOCK_FOR_CLIENT, -1);
}

static void handle_AllocateSlabGPUFS(struct call *call)
{
	struct wire_AllocateSlabGPUFS *args = &call->args.AllocateSlabGPUFS;
	struct memory *slab = allocate_general(call, args->size, args->memoryTypeIndex, -1);

	if (slab) {
		slab->is_slab = true;
		worker.counters.memory -= slab->size;
		object_name(&slab->object, "slab");
		object_name(&slab->object, NULL);
	}
}

static void handle_CarveMemoryGPUFS(struct call *call)
{
	struct wire_CarveMemoryGPUFS *args = &call->args.CarveMemoryGPUFS;
	struct memory *slab = call_object(call, &args->slab);

	if (!slab->is_slab || args->offset > slab->size || args->size > slab->size - args->offset) {
		call_misuse(call, EINVAL, "the piece is not inside a slab");
		return;
	}
	*args->pMemory = args->slab;
	struct memory *piece = call_adopt(call, 0, NULL, 0);

	object_set_base(&piece->object, &slab->object);
	piece->offset = args->offset;
	piece->size = args->size;
	worker.counters.memory += piece->size;
}

static void handle_ExportMemoryGPUFS(struct call *call)
{
	struct wire_ExportMemoryGPUFS *args = &call->args.ExportMemoryGPUFS;
	struct memory *memory = call_object(call, &args->memory);
	int fd = -1;

	args->result = memory_need_mapped_side(memory, &call->fault)
			       ?: block_export(memory_block(memory), &fd, args->pOffset);
	if (block_explain(memory_block(memory), args->result, &call->fault) == VK_SUCCESS)
		call->fd = fd;
}

static void handle_MappedMemoryGPUFS(struct call *call)
{
	struct block *block = memory_block(call_object(call, &call->args.MappedMemoryGPUFS.memory));

	if (block)
		block_close_fd(block);
}

static void handle_ImportMemoryGPUFS(struct call *call)
{
	struct wire_ImportMemoryGPUFS *args = &call->args.ImportMemoryGPUFS;
	int fd = call_take_fd(call);

	if (fd < 0)
		args->result = VK_ERROR_INVALID_EXTERNAL_HANDLE;
	else
		allocate_general(call, args->size, args->memoryTypeIndex, fd);
}

void memory_register(void)
{
	*class_of(VK_OBJECT_TYPE_DEVICE_MEMORY) =
		(struct object_class){ .word = "memory",
				       .directory = CONTEXT_MEMORY,
				       .size = sizeof(struct memory),
				       .end = memory_end };
	SET_HANDLER(AllocateMemory);
	SET_HANDLER(AllocateSlabGPUFS);
	SET_HANDLER(CarveMemoryGPUFS);
	SET_HANDLER(ExportMemoryGPUFS);
	SET_HANDLER(ImportMemoryGPUFS);
	SET_HANDLER(MappedMemoryGPUFS);
}
