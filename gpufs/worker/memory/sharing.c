/* Allocates device memory that a client can map. */
#include "gpufs/worker/memory/sharing.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#define SEALS (F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL)

static struct {
	uint32_t mappable, external; /* masks of memory types */
	VkDeviceSize granule;
	bool addresses, forced_to_copy;
	size_t copied_blocks;
} device;

void sharing_by_copy(bool in_worker)
{
	worker.sharing = SHARING_COPY;
	device.forced_to_copy = in_worker;
}

bool sharing_by_engine(void)
{
	return worker.engine->share && !device.forced_to_copy;
}

static bool by_vulkan(enum sharing way)
{
	return !worker.engine->share && worker.sharing == way;
}

unsigned sharing_extensions(const char **names)
{
	unsigned count = 0;

	if (by_vulkan(SHARING_IMPORT))
		names[count++] = VK_EXT_EXTERNAL_MEMORY_HOST_EXTENSION_NAME;
	if (by_vulkan(SHARING_EXPORT)) {
		names[count++] = VK_KHR_EXTERNAL_MEMORY_FD_EXTENSION_NAME;
		names[count++] = VK_EXT_EXTERNAL_MEMORY_DMA_BUF_EXTENSION_NAME;
	}
	return count;
}

VkExternalMemoryHandleTypeFlagBits sharing_handle_type(void)
{
	return worker.sharing == SHARING_IMPORT
		       ? VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT
		       : VK_EXTERNAL_MEMORY_HANDLE_TYPE_DMA_BUF_BIT_EXT;
}

static uint32_t types_with(VkMemoryPropertyFlags flags)
{
	uint32_t mask = 0;

	for (uint32_t i = 0; i < worker.memory.memoryTypeCount; i++)
		mask |= (uint32_t)((worker.memory.memoryTypes[i].propertyFlags & flags) == flags)
			<< i;
	return mask;
}

uint32_t choose_memory_type(uint32_t allowed, VkMemoryPropertyFlags needed,
			    VkMemoryPropertyFlags wanted)
{
	uint32_t best = UINT32_MAX;

	for (uint32_t type = 0; type < worker.memory.memoryTypeCount; type++) {
		VkMemoryPropertyFlags flags = worker.memory.memoryTypes[type].propertyFlags;

		if (!(allowed >> type & 1) || (flags & needed) != needed)
			continue;
		if ((flags & wanted) == wanted)
			return type;
		best = MIN(best, type);
	}
	return best;
}

static void *map(size_t size, int flags, int fd, uint64_t offset)
{
	void *bytes = mmap(NULL, size, PROT_READ | PROT_WRITE, flags, fd, (off_t)offset);

	return bytes == MAP_FAILED ? NULL : bytes;
}

static uint32_t importable_types(void)
{
	VkPhysicalDeviceExternalMemoryHostPropertiesEXT host = {
		VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTERNAL_MEMORY_HOST_PROPERTIES_EXT
	};
	VkPhysicalDeviceProperties2 properties = { VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2,
						   .pNext = &host };
	VkMemoryHostPointerPropertiesEXT pointer = {
		VK_STRUCTURE_TYPE_MEMORY_HOST_POINTER_PROPERTIES_EXT
	};

	worker.vk->GetPhysicalDeviceProperties2(worker.engine->physical, &properties);
	void *page = must_have(map(device.granule, MAP_SHARED | MAP_ANONYMOUS, -1, 0));

	if (host.minImportedHostPointerAlignment <= device.granule)
		worker.vk->GetMemoryHostPointerProperties(worker.device, sharing_handle_type(),
							  page, &pointer);
	munmap(page, device.granule);
	return pointer.memoryTypeBits;
}

/* A type that cannot be shared the device's way, or that needs flushing, is copied. */
void sharing_start(bool with_addresses)
{
	uint32_t coherent = types_with(VK_MEMORY_PROPERTY_HOST_COHERENT_BIT);

	device.addresses = with_addresses;
	device.granule = sysconf(_SC_PAGESIZE);
	device.mappable = types_with(VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT);
	device.external = by_vulkan(SHARING_IMPORT)   ? coherent & importable_types()
			  : by_vulkan(SHARING_EXPORT) ? coherent
						      : 0;
}

bool sharing_has_addresses(void)
{
	return device.addresses;
}

uint32_t sharing_external_types(void)
{
	return device.external;
}

uint32_t sharing_copied_types(void)
{
	return sharing_by_engine() && !worker.engine->mirror ? 0
							     : device.mappable & ~device.external;
}

bool sharing_copies_any(void)
{
	return device.copied_blocks;
}

static bool is_type(const struct block *block, uint32_t mask)
{
	return mask >> block->type & 1;
}

bool block_is_copied(const struct block *block)
{
	return is_type(block, sharing_copied_types());
}

/* Sealed, so that no client can cut the worker's mapping short. */
static VkResult map_memfd(struct block *block)
{
	struct stat status;

	if (block->fd < 0) {
		block->fd = memfd_create("gpufs-memory", MFD_CLOEXEC | MFD_ALLOW_SEALING);
		if (block->fd < 0)
			return VK_ERROR_TOO_MANY_OBJECTS;
		if (ftruncate(block->fd, (off_t)block->size) < 0 ||
		    fcntl(block->fd, F_ADD_SEALS, SEALS) < 0)
			return VK_ERROR_OUT_OF_DEVICE_MEMORY;
	} else if (fcntl(block->fd, F_GET_SEALS) != SEALS || fstat(block->fd, &status) < 0 ||
		   (uint64_t)status.st_size < block->size) {
		return VK_ERROR_INVALID_EXTERNAL_HANDLE;
	}
	block->client_map = map(block->size, MAP_SHARED, block->fd, 0);
	return block->client_map ? VK_SUCCESS : VK_ERROR_OUT_OF_DEVICE_MEMORY;
}

static VkResult allocate(struct block *block, VkMemoryAllocateInfo *info)
{
	VkImportMemoryHostPointerInfoEXT import = {
		VK_STRUCTURE_TYPE_IMPORT_MEMORY_HOST_POINTER_INFO_EXT,
		.handleType = sharing_handle_type()
	};
	VkExportMemoryAllocateInfo export = { VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO,
					      .handleTypes = sharing_handle_type() };
	bool external = is_type(block, device.external);
	bool imported = external && worker.sharing == SHARING_IMPORT;
	VkResult result = imported || block->fd >= 0 ? map_memfd(block) : VK_SUCCESS;
	VkMemoryAllocateInfo whole;

	if (result != VK_SUCCESS)
		return result;
	/* Host memory cannot be dedicated, and whole pages are not the size that that demands. */
	if (imported)
		wire_chain_remove(info, VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO);
	whole = *info;
	if (imported) {
		whole.allocationSize = block->size;
		import.pHostPointer = block->client_map;
		wire_chain_add(&whole, &import);
	} else if (external) {
		wire_chain_add(&whole, &export);
	}
	return worker.vk->AllocateMemory(worker.device, &whole, NULL, &block->handle);
}

static VkResult map_device(struct block *block)
{
	if (block->device_map)
		return VK_SUCCESS;
	return worker.vk->MapMemory(worker.device, block->handle, 0, VK_WHOLE_SIZE, 0,
				    (void **)&block->device_map);
}

/*
 * A driver may give memory as its last user left it. A memfd is new, and the vfio server clears
 * its own. A CPU device's is read first, so that pages which nobody has touched stay unbacked.
 */
static void clear(struct block *block, VkDeviceSize size)
{
	static const uint8_t zeroes[4096];
	bool cheap_to_read = worker.properties.deviceType == VK_PHYSICAL_DEVICE_TYPE_CPU;
	VkMappedMemoryRange all = { VK_STRUCTURE_TYPE_MAPPED_MEMORY_RANGE, .memory = block->handle,
				    .size = VK_WHOLE_SIZE };

	if (worker.engine->share || !is_type(block, device.mappable) ||
	    (by_vulkan(SHARING_IMPORT) && is_type(block, device.external)) ||
	    map_device(block) != VK_SUCCESS)
		return;
	for (VkDeviceSize at = 0; at < size; at += sizeof(zeroes)) {
		size_t length = MIN(sizeof(zeroes), size - at);

		if (!cheap_to_read || memcmp(block->device_map + at, zeroes, length) != 0)
			memset(block->device_map + at, 0, length);
	}
	worker.vk->FlushMappedMemoryRanges(worker.device, 1, &all);
}

VkResult block_allocate(struct block *block, VkMemoryAllocateInfo *info, int fd)
{
	VkResult result = VK_ERROR_OUT_OF_DEVICE_MEMORY;

	*block = (struct block){ .type = info->memoryTypeIndex, .fd = fd };
	if (block->type < worker.memory.memoryTypeCount && info->allocationSize &&
	    info->allocationSize <=
		    worker.memory.memoryHeaps[worker.memory.memoryTypes[block->type].heapIndex]
			    .size) {
		block->size = ROUND_UP(info->allocationSize, device.granule);
		result = fd >= 0 && (worker.engine->share || worker.sharing == SHARING_EXPORT)
				 ? VK_ERROR_INVALID_EXTERNAL_HANDLE
				 : allocate(block, info);
	}
	if (result != VK_SUCCESS) {
		block->handle = VK_NULL_HANDLE;
		block_free(block);
	} else {
		device.copied_blocks += block_is_copied(block);
		clear(block, info->allocationSize);
	}
	return result;
}

void block_free(struct block *block)
{
	if (block->handle) {
		device.copied_blocks -= block_is_copied(block);
		worker.vk->FreeMemory(worker.device, block->handle, NULL);
	}
	if (block->client_map)
		munmap(block->client_map, block->size);
	if (block->shadow)
		munmap(block->shadow, block->size);
	if (block->fd >= 0)
		close(block->fd);
}

static VkResult share_by_copy(struct block *block)
{
	VkResult result = block->client_map ? VK_SUCCESS : map_memfd(block);

	if (result == VK_SUCCESS)
		result = map_device(block);
	if (result == VK_SUCCESS && !block->shadow)
		block->shadow = map(block->size, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	return result == VK_SUCCESS && !block->shadow ? VK_ERROR_OUT_OF_HOST_MEMORY : result;
}

VkResult block_share(struct block *block)
{
	VkMemoryGetFdInfoKHR info = { VK_STRUCTURE_TYPE_MEMORY_GET_FD_INFO_KHR,
				      .memory = block->handle,
				      .handleType = sharing_handle_type() };
	struct engine *engine = worker.engine;
	VkResult result = VK_SUCCESS;

	if (!is_type(block, device.mappable))
		return VK_ERROR_MEMORY_MAP_FAILED;
	if (!sharing_by_engine() && !is_type(block, device.external))
		return share_by_copy(block);
	if (block->fd < 0)
		result = engine->share ? engine->share(engine, block->handle, &block->fd,
						       &block->fd_offset)
				       : worker.vk->GetMemoryFd(worker.device, &info, &block->fd);
	if (result == VK_SUCCESS && !block->client_map)
		block->client_map = map(block->size, MAP_SHARED, block->fd, block->fd_offset);
	return result == VK_SUCCESS && !block->client_map ? VK_ERROR_MEMORY_MAP_FAILED : result;
}

uint8_t *block_bytes(struct block *block)
{
	if (!is_type(block, device.mappable))
		return NULL;
	if (!sharing_by_engine() && !is_type(block, device.external))
		return map_device(block) == VK_SUCCESS ? block->device_map : NULL;
	return block_share(block) == VK_SUCCESS ? block->client_map : NULL;
}

void block_sync(const struct block *block, VkDeviceSize offset, VkDeviceSize size,
		enum mirror_way way)
{
	VkMappedMemoryRange all = { VK_STRUCTURE_TYPE_MAPPED_MEMORY_RANGE, .memory = block->handle,
				    .size = VK_WHOLE_SIZE };
	bool coherent = worker.memory.memoryTypes[block->type].propertyFlags &
			VK_MEMORY_PROPERTY_HOST_COHERENT_BIT;

	if (worker.engine->mirror)
		worker.engine->mirror(worker.engine, block->handle, offset, size, way);
	else if (!coherent && block->device_map && way == MIRROR_TO_DEVICE)
		worker.vk->FlushMappedMemoryRanges(worker.device, 1, &all);
	else if (!coherent && block->device_map)
		worker.vk->InvalidateMappedMemoryRanges(worker.device, 1, &all);
}
