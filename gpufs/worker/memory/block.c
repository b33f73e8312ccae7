/* Allocates device memory that a client can map. */
#include "gpufs/worker/memory/block.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#define SEALS (F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL)

static size_t copied_blocks;

bool blocks_are_copied(void)
{
	return copied_blocks;
}

static bool has_flag(const struct block *block, VkMemoryPropertyFlags flag)
{
	return memory_type_flags(block->type) & flag;
}

static bool is_imported(const struct block *block)
{
	return block->mapped_side == BLOCK_EXTERNAL && worker.sharing == SHARING_IMPORT;
}

static void *map(size_t size, int flags, int fd, uint64_t offset)
{
	void *bytes = mmap(NULL, size, PROT_READ | PROT_WRITE, flags, fd, (off_t)offset);

	return bytes == MAP_FAILED ? NULL : bytes;
}

static VkResult fail_with_errno(struct block *block, VkResult result)
{
	block->error = errno;
	return result;
}

VkResult block_explain(struct block *block, VkResult result, struct fault *fault)
{
	if (result == VK_SUCCESS || !block || !block->error)
		return result;
	fault_set(fault, block->error, "the worker cannot share %lu bytes of memory: %s",
		  block->asked, strerror(block->error));
	fault_add_ulimits(fault);
	block->error = 0;
	return result;
}

/* Sealed, so that no client can cut the worker's mapping short. */
static VkResult map_memfd(struct block *block)
{
	struct stat status;

	if (block->client_map)
		return VK_SUCCESS;
	if (block->fd < 0) {
		block->fd = memfd_create("gpufs-memory", MFD_CLOEXEC | MFD_ALLOW_SEALING);
		if (block->fd < 0)
			return fail_with_errno(block, VK_ERROR_TOO_MANY_OBJECTS);
		if (ftruncate(block->fd, (off_t)block->size) < 0 ||
		    fcntl(block->fd, F_ADD_SEALS, SEALS) < 0) {
			block->error = errno;
			block_close_fd(block);
			return VK_ERROR_OUT_OF_DEVICE_MEMORY;
		}
	} else if (fcntl(block->fd, F_GET_SEALS) != SEALS || fstat(block->fd, &status) < 0 ||
		   (uint64_t)status.st_size < block->size) {
		return VK_ERROR_INVALID_EXTERNAL_HANDLE;
	}
	block->client_map = map(block->size, MAP_SHARED, block->fd, 0);
	return block->client_map ? VK_SUCCESS
				 : fail_with_errno(block, VK_ERROR_OUT_OF_DEVICE_MEMORY);
}

static VkResult map_device(struct block *block)
{
	if (block->device_map)
		return VK_SUCCESS;
	return worker.vk->MapMemory(worker.device, block->handles[block->mapped_side], 0,
				    VK_WHOLE_SIZE, 0, (void **)&block->device_map);
}

/* A CPU device's memory is read first, so that pages which nobody has touched stay unbacked. */
static void write_zeroes(VkDeviceMemory handle, uint8_t *bytes, VkDeviceSize size)
{
	static const uint8_t zeroes[4096];
	bool cheap_to_read = worker.properties.deviceType == VK_PHYSICAL_DEVICE_TYPE_CPU;
	VkMappedMemoryRange all = { VK_STRUCTURE_TYPE_MAPPED_MEMORY_RANGE, .memory = handle,
				    .size = VK_WHOLE_SIZE };

	for (VkDeviceSize at = 0; at < size; at += sizeof(zeroes)) {
		size_t length = MIN(sizeof(zeroes), size - at);

		if (!cheap_to_read || memcmp(bytes + at, zeroes, length) != 0)
			memset(bytes + at, 0, length);
	}
	worker.vk->FlushMappedMemoryRanges(worker.device, 1, &all);
}

/* A memfd is new, and the vfio server clears its own memory. */
static void clear(const struct block *block, enum block_side side)
{
	VkDeviceMemory handle = block->handles[side];
	void *bytes;

	if ((memory_types.driver_clears && !device_sharing.must_clear) || worker.engine->share ||
	    !has_flag(block, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT) ||
	    (side == BLOCK_EXTERNAL && is_imported(block)) ||
	    worker.vk->MapMemory(worker.device, handle, 0, VK_WHOLE_SIZE, 0, &bytes) != VK_SUCCESS)
		return;
	write_zeroes(handle, bytes, block->asked);
	worker.vk->UnmapMemory(worker.device, handle);
}

static VkResult allocate_side(struct block *block, enum block_side side, VkMemoryAllocateInfo *info)
{
	VkImportMemoryHostPointerInfoEXT import = {
		VK_STRUCTURE_TYPE_IMPORT_MEMORY_HOST_POINTER_INFO_EXT,
		.handleType = device_sharing.handle_types
	};
	VkExportMemoryAllocateInfo export = { VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO,
					      .handleTypes = device_sharing.handle_types };
	bool imports = side == BLOCK_EXTERNAL && is_imported(block);
	VkResult result = imports || block->fd >= 0 ? map_memfd(block) : VK_SUCCESS;
	VkDeviceMemory handle;

	if (result != VK_SUCCESS)
		return result;
	/* Host memory cannot be dedicated, and whole pages are not the size that that demands. */
	if (imports)
		wire_chain_remove(info, VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO);
	VkMemoryAllocateInfo whole = *info;

	whole.memoryTypeIndex = memory_types.source[block->type];
	if (imports) {
		whole.allocationSize = block->size;
		import.pHostPointer = block->client_map;
		wire_chain_add(&whole, &import);
	} else if (side == BLOCK_EXTERNAL) {
		wire_chain_add(&whole, &export);
	}
	if ((result = worker.vk->AllocateMemory(worker.device, &whole, NULL, &handle)) < 0)
		return result;
	block->handles[side] = handle;
	clear(block, side);
	/* Flushing and invalidating need the driver's own mapping. */
	if (side == BLOCK_EXTERNAL && !has_flag(block, VK_MEMORY_PROPERTY_HOST_COHERENT_BIT) &&
	    (result = map_device(block)) < 0)
		block_free_side(block, side);
	return result;
}

static bool is_possible(const VkMemoryAllocateInfo *info)
{
	const VkPhysicalDeviceMemoryProperties *memory = &worker.memory;
	uint32_t type = info->memoryTypeIndex;

	return type < memory->memoryTypeCount && info->allocationSize &&
	       info->allocationSize <=
		       memory->memoryHeaps[memory->memoryTypes[type].heapIndex].size;
}

VkResult block_allocate(struct block *block, VkMemoryAllocateInfo *info, enum block_use use, int fd)
{
	const VkMemoryAllocateFlagsInfo *flags = CHAINED(info->pNext, MEMORY_ALLOCATE_FLAGS_INFO);
	uint32_t type_bit = is_possible(info) ? 1u << info->memoryTypeIndex : 0;
	bool external = use != BLOCK_FOR_WORKER && device_sharing.external & type_bit;
	VkResult result;

	*block = (struct block){
		.mapped_side = external ? BLOCK_EXTERNAL : BLOCK_PLAIN,
		.flags = flags ? flags->flags & ~VK_MEMORY_ALLOCATE_DEVICE_MASK_BIT : 0,
		.asked = info->allocationSize,
		.size = ROUND_UP(info->allocationSize, (VkDeviceSize)getpagesize()),
		.type = info->memoryTypeIndex,
		.fd = fd,
	};
	/* Another context's bytes are in it, or the program may come to ask for its address. */
	block->mapped_side_used =
		fd >= 0 || block->flags & VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT;
	if (!type_bit)
		result = VK_ERROR_OUT_OF_DEVICE_MEMORY;
	else if (fd >= 0 && (worker.engine->share || worker.sharing == SHARING_EXPORT))
		result = VK_ERROR_INVALID_EXTERNAL_HANDLE;
	else
		result = allocate_side(
			block, use == BLOCK_FOR_CLIENT ? block->mapped_side : BLOCK_PLAIN, info);
	if (result != VK_SUCCESS) {
		block_free(block);
		return result;
	}
	/* On an engine that mirrors, the worker too sees only a copy. */
	block->copied = device_sharing.copied & type_bit &&
			(use != BLOCK_FOR_WORKER || worker.engine->mirror);
	copied_blocks += block->copied;
	return VK_SUCCESS;
}

VkResult block_add_side(struct block *block, enum block_side side)
{
	VkMemoryAllocateFlagsInfo flags = { VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO,
					    .flags = block->flags };
	VkMemoryAllocateInfo info = { VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
				      .pNext = block->flags ? &flags : NULL,
				      .allocationSize = block->asked };

	return allocate_side(block, side, &info);
}

void block_close_fd(struct block *block)
{
	if (block->fd >= 0)
		close(block->fd);
	block->fd = -1;
}

void block_free_side(struct block *block, enum block_side side)
{
	if (block->handles[side])
		worker.vk->FreeMemory(worker.device, block->handles[side], NULL);
	block->handles[side] = VK_NULL_HANDLE;
	if (side != block->mapped_side)
		return;
	if (block->client_map)
		munmap(block->client_map, block->size);
	if (block->shadow)
		munmap(block->shadow, block->size);
	block->client_map = block->device_map = block->shadow = NULL;
	block_close_fd(block);
}

void block_free(struct block *block)
{
	copied_blocks -= block->copied;
	block_free_side(block, BLOCK_PLAIN);
	block_free_side(block, BLOCK_EXTERNAL);
}

static bool is_copied_here(const struct block *block)
{
	return block->mapped_side == BLOCK_PLAIN && !sharing_by_engine();
}

/*
 * Uncached memory that the device has not written is made zeroes, like the two new copies of it.
 * That spares reading it when it is mapped.
 */
static VkResult share_by_copy(struct block *block)
{
	VkResult result = map_memfd(block) ?: map_device(block);

	if (result != VK_SUCCESS || block->shadow)
		return result;
	if (!(block->shadow = map(block->size, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)))
		return fail_with_errno(block, VK_ERROR_OUT_OF_HOST_MEMORY);
	block->device_wrote |=
		has_flag(block, VK_MEMORY_PROPERTY_HOST_CACHED_BIT) || device_sharing.must_clear;
	if (!block->device_wrote)
		write_zeroes(block->handles[BLOCK_PLAIN], block->device_map, block->asked);
	return VK_SUCCESS;
}

static VkResult export_from_driver(struct block *block, const VkMemoryGetFdInfoKHR *info, int *fd)
{
	errno = 0;
	VkResult result = worker.vk->GetMemoryFd(worker.device, info, fd);

	return result < 0 && errno == EMFILE ? fail_with_errno(block, result) : result;
}

VkResult block_export(struct block *block, int *fd, uint64_t *offset)
{
	VkMemoryGetFdInfoKHR info = { VK_STRUCTURE_TYPE_MEMORY_GET_FD_INFO_KHR,
				      .memory = block->handles[block->mapped_side],
				      .handleType =
					      VK_EXTERNAL_MEMORY_HANDLE_TYPE_DMA_BUF_BIT_EXT };
	VkResult result = VK_SUCCESS;

	*offset = 0;
	if (!(memory_types.mappable >> block->type & 1))
		return VK_ERROR_MEMORY_MAP_FAILED;
	if (sharing_by_engine())
		return worker.engine->share(worker.engine, info.memory, fd, offset);
	if (is_copied_here(block))
		result = block_share(block);
	else if (!is_imported(block))
		return export_from_driver(block, &info, fd);
	if (result != VK_SUCCESS)
		return result;
	*fd = fcntl(block->fd, F_DUPFD_CLOEXEC, 0);
	return *fd >= 0 ? VK_SUCCESS : fail_with_errno(block, VK_ERROR_TOO_MANY_OBJECTS);
}

VkResult block_share(struct block *block)
{
	uint64_t offset;
	int fd;

	if (is_copied_here(block))
		return block->copied ? share_by_copy(block) : VK_ERROR_MEMORY_MAP_FAILED;
	if (block->client_map)
		return VK_SUCCESS;
	VkResult result = block_export(block, &fd, &offset);

	if (result != VK_SUCCESS)
		return result;
	if (!(block->client_map = map(block->size, MAP_SHARED, fd, offset)))
		result = fail_with_errno(block, VK_ERROR_MEMORY_MAP_FAILED);
	close(fd);
	return result;
}

uint8_t *block_bytes(struct block *block)
{
	if (!has_flag(block, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT))
		return NULL;
	if (is_copied_here(block))
		return map_device(block) == VK_SUCCESS ? block->device_map : NULL;
	return block_share(block) == VK_SUCCESS ? block->client_map : NULL;
}

void block_sync(const struct block *block, VkDeviceSize offset, VkDeviceSize size,
		enum mirror_way way)
{
	VkDeviceMemory handle = block->handles[block->mapped_side];

	if (worker.engine->mirror) {
		worker.engine->mirror(worker.engine, handle, offset, size, way);
		return;
	}
	if (has_flag(block, VK_MEMORY_PROPERTY_HOST_COHERENT_BIT) || !block->device_map || !size)
		return;
	VkDeviceSize atom = worker.properties.limits.nonCoherentAtomSize;
	VkDeviceSize start = offset - offset % atom, end = ROUND_UP(offset + size, atom);
	VkMappedMemoryRange range = { VK_STRUCTURE_TYPE_MAPPED_MEMORY_RANGE, .memory = handle,
				      .offset = start,
				      .size = end < block->asked ? end - start : VK_WHOLE_SIZE };

	if (way == MIRROR_TO_DEVICE)
		worker.vk->FlushMappedMemoryRanges(worker.device, 1, &range);
	else
		worker.vk->InvalidateMappedMemoryRanges(worker.device, 1, &range);
}
