/* The commands that allocate and share memory, and those at which shared copies must agree. */
#include "gpufs/worker/memory/memory.h"

#include <fcntl.h>
#include <unistd.h>

#include "gpufs/worker/objects/account.h"
#include "gpufs/worker/objects/label.h"

VkResult memory_allocate(uint64_t id, VkMemoryAllocateInfo *info, int fd, struct memory **made,
			 struct fault *fault)
{
	struct block block;

	if (!account_allow(info->allocationSize, fault)) {
		if (fd >= 0)
			close(fd);
		return VK_ERROR_OUT_OF_DEVICE_MEMORY;
	}
	VkResult result = block_allocate(&block, info, fd);

	if (result != VK_SUCCESS)
		return result;
	struct memory *memory = *made = object_new(VK_OBJECT_TYPE_DEVICE_MEMORY, id, NULL, 0);

	memory->object.wire.handle = block.handle;
	memory->block = block;
	memory->size = info->allocationSize;
	worker.counters.memory += memory->size;
	worker.counters.reserved += memory->size;
	return VK_SUCCESS;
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
	worker.counters.reserved -= memory->size;
	block_free(&memory->block);
}

struct block *memory_block(struct memory *memory)
{
	struct memory *whole = (struct memory *)memory->object.base ?: memory;

	return memory->object.dead || whole->object.dead ? NULL : &whole->block;
}

uint8_t *memory_bytes(struct memory *memory)
{
	struct block *block = memory_block(memory);
	uint8_t *bytes = !block		       ? NULL
			 : memory->range.block ? block->client_map
					       : block_bytes(block);

	memory->range.touched = true;
	return bytes ? bytes + memory->offset : NULL;
}

static struct memory *allocate(struct call *call, VkMemoryAllocateInfo *info, int fd)
{
	struct wire_ref *ref = &call->decoder.made.items[0];
	struct memory *memory = NULL;

	call->args.result = memory_allocate(ref->id, info, fd, &memory, &call->fault);
	ref->object = (struct wire_object *)memory;
	return memory;
}

/* Memory that many resources may come to use has every ability that any of them could need. */
static struct memory *allocate_general(struct call *call, VkDeviceSize size, uint32_t type, int fd)
{
	VkMemoryAllocateFlagsInfo flags = { VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO,
					    .flags = VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT };
	VkMemoryAllocateInfo info = { VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
				      .pNext = sharing_has_addresses() ? &flags : NULL,
				      .allocationSize = size, .memoryTypeIndex = type };

	return allocate(call, &info, fd);
}

static void handle_AllocateMemory(struct call *call)
{
	allocate(call, (VkMemoryAllocateInfo *)call->args.AllocateMemory.pAllocateInfo, -1);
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

static struct block *share(struct call *call, struct memory *memory)
{
	struct block *block = memory_block(memory);

	call->args.result = block ? block_share(block) : VK_ERROR_MEMORY_MAP_FAILED;
	return call->args.result == VK_SUCCESS ? block : NULL;
}

static void handle_ExportMemoryGPUFS(struct call *call)
{
	struct wire_ExportMemoryGPUFS *args = &call->args.ExportMemoryGPUFS;
	const struct block *block = share(call, call_object(call, &args->memory));

	if (!block)
		return;
	*args->pOffset = block->fd_offset;
	call->fd = fcntl(block->fd, F_DUPFD_CLOEXEC, 0);
	if (call->fd < 0)
		args->result = VK_ERROR_TOO_MANY_OBJECTS;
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

static void handle_WatchMemoryGPUFS(struct call *call)
{
	struct wire_WatchMemoryGPUFS *args = &call->args.WatchMemoryGPUFS;
	struct memory *memory = call_object(call, &args->memory);
	struct block *block = args->watch ? share(call, memory) : NULL;

	if (block)
		shadow_range_start(&memory->range, block, memory->offset, memory->size);
	else
		shadow_range_stop(&memory->range, true);
}

static void handle_ChangedMemoryGPUFS(struct call *call)
{
	struct wire_ChangedMemoryGPUFS *args = &call->args.ChangedMemoryGPUFS;
	struct memory *memory = call_object(call, &args->memory);

	if (memory->object.base || args->offset > memory->size ||
	    args->size > memory->size - args->offset)
		call_misuse(call, EINVAL, "the bytes are not inside a slab or a whole allocation");
	else if (share(call, memory))
		shadow_copy_report(&memory->block, args->offset, args->size);
}

void memory_before_device(const struct call *call)
{
	if (call->is_local)
		shadow_copy_mirror(MIRROR_TO_DEVICE);
	else
		shadow_copy_mirror_expected(MIRROR_TO_DEVICE);
}

static void handle_SetEvent(struct call *call)
{
	shadow_copy_mirror(MIRROR_TO_DEVICE);
	call_driver(call);
}

static void handle_SignalSemaphore(struct call *call)
{
	memory_before_device(call);
	call_driver(call);
}

static void handle_GetEventStatus(struct call *call)
{
	if (call_driver(call) && call->args.result == VK_EVENT_SET)
		shadow_copy_mirror_expected(MIRROR_TO_CLIENT);
}

/* A result shows the program that the work is done. */
static void handle_GetQueryPoolResults(struct call *call)
{
	shadow_copy_mirror_expected(MIRROR_TO_CLIENT);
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
	SET_HANDLER(WatchMemoryGPUFS);
	SET_HANDLER(ChangedMemoryGPUFS);
	SET_HANDLER(SetEvent);
	SET_HANDLER(SignalSemaphore);
	SET_HANDLER(GetEventStatus);
	SET_HANDLER(GetQueryPoolResults);
}
