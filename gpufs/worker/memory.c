/* The commands that allocate and share memory, and those at which shared copies must agree. */
#include "gpufs/worker/memory.h"

#include <fcntl.h>
#include <unistd.h>

#include "gpufs/worker/account.h"
#include "gpufs/worker/door.h"
#include "gpufs/worker/handlers.h"
#include "gpufs/worker/label.h"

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
	worker.figures.memory += memory->size;
	worker.figures.reserved += memory->size;
	return VK_SUCCESS;
}

void memory_end(struct object *object)
{
	struct memory *memory = (struct memory *)object;

	/* A piece's bytes go on to its next user, so its two copies must not be left apart. */
	watch_stop(&memory->watch, object->base);
	if (!memory->is_slab)
		worker.figures.memory -= memory->size;
	if (object->base)
		return;
	if (memory->is_slab && object->references > 1)
		LIST_EACH (struct memory, piece, objects_in(CONTEXT_MEMORY), object.siblings)
			if (piece->object.base == object)
				watch_stop(&piece->watch, false);
	worker.figures.reserved -= memory->size;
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
			 : memory->watch.block ? block->client_map
					       : block_bytes(block);

	memory->watch.touched = true;
	return bytes ? bytes + memory->offset : NULL;
}

static struct memory *allocate(struct call *call, VkMemoryAllocateInfo *info, int fd)
{
	struct wire_place *place = &call->decoder.made.items[0];
	struct memory *memory = NULL;

	call->args.result = memory_allocate(place->id, info, fd, &memory, &call->fault);
	place->object = (struct wire_object *)memory;
	return memory;
}

/* Memory that many resources may come to use has every ability that any of them could need. */
static struct memory *allocate_general(struct call *call, VkDeviceSize size, uint32_t type, int fd)
{
	VkMemoryAllocateFlagsInfo flags = { VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO,
					    .flags = VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT };
	VkMemoryAllocateInfo info = { VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
				      sharing_has_addresses() ? &flags : NULL, size, type };

	return allocate(call, &info, fd);
}

HANDLER(AllocateMemory)
{
	allocate(call, (VkMemoryAllocateInfo *)call->args.AllocateMemory.pAllocateInfo, -1);
}

HANDLER(AllocateSlabGPUFS)
{
	ARGS(AllocateSlabGPUFS);
	struct memory *slab = allocate_general(call, a->size, a->memoryTypeIndex, -1);

	if (slab) {
		slab->is_slab = true;
		worker.figures.memory -= slab->size;
		object_name(&slab->object, "slab");
		object_name(&slab->object, NULL);
	}
}

HANDLER(CarveMemoryGPUFS)
{
	ARGS(CarveMemoryGPUFS);
	struct memory *slab = call_object(call, &a->slab);

	if (!slab->is_slab || a->offset > slab->size || a->size > slab->size - a->offset) {
		call_misuse(call, EINVAL, "the piece is not inside a slab");
		return;
	}
	*a->pMemory = a->slab;
	struct memory *piece = call_adopt(call, 0, NULL, 0);

	object_stand_on(&piece->object, &slab->object);
	piece->offset = a->offset;
	piece->size = a->size;
	worker.figures.memory += piece->size;
}

static struct block *share(struct call *call, struct memory *memory)
{
	struct block *block = memory_block(memory);

	call->args.result = block ? block_share(block) : VK_ERROR_MEMORY_MAP_FAILED;
	return call->args.result == VK_SUCCESS ? block : NULL;
}

HANDLER(ExportMemoryGPUFS)
{
	ARGS(ExportMemoryGPUFS);
	const struct block *block = share(call, call_object(call, &a->memory));

	if (!block)
		return;
	*a->pOffset = block->fd_offset;
	call->fd = fcntl(block->fd, F_DUPFD_CLOEXEC, 0);
	if (call->fd < 0)
		a->result = VK_ERROR_TOO_MANY_OBJECTS;
}

HANDLER(ImportMemoryGPUFS)
{
	ARGS(ImportMemoryGPUFS);
	int fd = door_take_fd();

	if (fd < 0)
		a->result = VK_ERROR_INVALID_EXTERNAL_HANDLE;
	else
		allocate_general(call, a->size, a->memoryTypeIndex, fd);
}

HANDLER(WatchMemoryGPUFS)
{
	ARGS(WatchMemoryGPUFS);
	struct memory *memory = call_object(call, &a->memory);
	struct block *block = a->watch ? share(call, memory) : NULL;

	if (block)
		watch_start(&memory->watch, block, memory->offset, memory->size);
	else
		watch_stop(&memory->watch, true);
}

HANDLER(ChangedMemoryGPUFS)
{
	ARGS(ChangedMemoryGPUFS);
	struct memory *memory = call_object(call, &a->memory);

	if (memory->object.base || a->offset > memory->size || a->size > memory->size - a->offset)
		call_misuse(call, EINVAL, "the bytes are not inside a slab or a whole allocation");
	else if (share(call, memory))
		copying_report(&memory->block, a->offset, a->size);
}

void memory_before_device(const struct call *call)
{
	if (call->from_shell)
		copying_mirror(MIRROR_TO_DEVICE);
	else
		copying_mirror_expected(MIRROR_TO_DEVICE);
}

HANDLER(SetEvent)
{
	copying_mirror(MIRROR_TO_DEVICE);
	call_driver(call);
}

HANDLER(SignalSemaphore)
{
	memory_before_device(call);
	call_driver(call);
}

HANDLER(GetEventStatus)
{
	if (call_driver(call) && call->args.result == VK_EVENT_SET)
		copying_mirror_expected(MIRROR_TO_CLIENT);
}
