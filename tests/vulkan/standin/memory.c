/* The profile's memory types over lavapipe's one, with memfds for dma-bufs. */
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "driver.h"
#include "profile.h"
#include "uncached.h"

#define LINE 64

struct allocation {
	struct list link;
	VkDeviceMemory handle;
	uint32_t type;
	bool exportable;
	int fd; /* -1 if it was imported */
	size_t size;
	uint8_t *bytes; /* as the device sees them */
	uint8_t *mapped; /* for the host, if it is uncached */
	/* If it is not coherent: what the host sees, and what it saw when the two last agreed. */
	uint8_t *cache, *clean;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct list allocations = LIST_EMPTY(allocations);

static struct allocation *find(VkDeviceMemory handle)
{
	struct allocation *found = NULL;

	pthread_mutex_lock(&lock);
	LIST_EACH (struct allocation, allocation, &allocations, link)
		found = allocation->handle == handle ? allocation : found;
	pthread_mutex_unlock(&lock);
	return found;
}

static bool has_flag(const struct allocation *allocation, VkMemoryPropertyFlags flag)
{
	return profile()->memory.memoryTypes[allocation->type].propertyFlags & flag;
}

static VkResult GetMemoryHostPointerPropertiesEXT(VkDevice device,
						  VkExternalMemoryHandleTypeFlagBits type,
						  const void *pointer,
						  VkMemoryHostPointerPropertiesEXT *properties)
{
	properties->memoryTypeBits = profile()->host_import_types & profile_all_types();
	return properties->memoryTypeBits ? VK_SUCCESS : VK_ERROR_INVALID_EXTERNAL_HANDLE;
}

static void make_pages(struct allocation *made)
{
	made->fd = memfd_create("dma-buf", MFD_CLOEXEC);
	require(made->fd >= 0 && ftruncate(made->fd, (off_t)made->size) == 0, "no memfd");
	made->bytes = mmap(NULL, made->size, PROT_READ | PROT_WRITE, MAP_SHARED, made->fd, 0);
	require(made->bytes != MAP_FAILED, "out of memory");
	if (!has_flag(made, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT))
		return;
	if (!has_flag(made, VK_MEMORY_PROPERTY_HOST_CACHED_BIT)) {
		/* A CPU device has only ordinary memory, whatever its flags say. */
		if (profile()->kind != VK_PHYSICAL_DEVICE_TYPE_CPU)
			made->mapped = uncached_add(made->fd, made->size, made->type);
	} else if (!has_flag(made, VK_MEMORY_PROPERTY_HOST_COHERENT_BIT)) {
		made->cache = calloc(1, made->size);
		made->clean = calloc(1, made->size);
	}
}

/* Imported pages stay in system memory, whatever their type says. */
static void log_allocation(const struct allocation *made, VkDeviceSize size)
{
	bool video = made->fd >= 0 && has_flag(made, VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT) &&
		     profile()->kind == VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU;

	log_line("allocate size=%lu type=%u place=%s external=%s", size, made->type,
		 video ? "video" : "system",
		 made->fd < 0	    ? "imported"
		 : made->exportable ? "exportable"
				    : "no");
}

static VkResult AllocateMemory(VkDevice device, const VkMemoryAllocateInfo *given,
			       const VkAllocationCallbacks *allocator, VkDeviceMemory *handle)
{
	const VkExportMemoryAllocateInfo *export =
		CHAINED(given->pNext, EXPORT_MEMORY_ALLOCATE_INFO);
	const VkImportMemoryHostPointerInfoEXT *imported =
		CHAINED(given->pNext, IMPORT_MEMORY_HOST_POINTER_INFO_EXT);
	uint32_t type = given->memoryTypeIndex;
	VkResult result = ordered_result(STANDIN_AllocateMemory);

	require(type < profile()->memory.memoryTypeCount, "there is no such memory type");
	if (CHAINED(given->pNext, IMPORT_MEMORY_FD_INFO_KHR) ||
	    (imported && !(profile()->host_import_types >> type & 1)))
		return VK_ERROR_INVALID_EXTERNAL_HANDLE;
	struct allocation *made = result ? NULL : malloc(sizeof(*made));

	if (!made)
		return result ?: VK_ERROR_OUT_OF_HOST_MEMORY;
	*made = (struct allocation){
		.type = type,
		.exportable = export && export->handleTypes & DMA_BUF,
		.fd = -1,
		.size = ROUND_UP(given->allocationSize, sysconf(_SC_PAGESIZE)),
	};
	if (imported)
		made->bytes = imported->pHostPointer;
	else
		make_pages(made);
	VkImportMemoryHostPointerInfoEXT import = {
		.sType = VK_STRUCTURE_TYPE_IMPORT_MEMORY_HOST_POINTER_INFO_EXT,
		.handleType = HOST_POINTER,
		.pHostPointer = made->bytes,
	};
	VkMemoryAllocateInfo info = { .sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
				      .pNext = &import,
				      .allocationSize = made->size };

	require(!REAL(AllocateMemory)(device, &info, allocator, handle), "lavapipe took no memory");
	made->handle = *handle;
	log_allocation(made, given->allocationSize);
	pthread_mutex_lock(&lock);
	list_append(&allocations, &made->link);
	pthread_mutex_unlock(&lock);
	return VK_SUCCESS;
}

static void FreeMemory(VkDevice device, VkDeviceMemory handle,
		       const VkAllocationCallbacks *allocator)
{
	struct allocation *allocation = find(handle);

	if (!allocation)
		return;
	pthread_mutex_lock(&lock);
	list_remove(&allocation->link);
	pthread_mutex_unlock(&lock);
	REAL(FreeMemory)(device, handle, allocator);
	if (allocation->mapped)
		uncached_remove(allocation->mapped);
	if (allocation->fd >= 0) {
		munmap(allocation->bytes, allocation->size);
		close(allocation->fd);
	}
	free(allocation->cache);
	free(allocation->clean);
	free(allocation);
}

static VkResult MapMemory(VkDevice device, VkDeviceMemory handle, VkDeviceSize offset,
			  VkDeviceSize size, VkMemoryMapFlags flags, void **bytes)
{
	const struct allocation *allocation = find(handle);

	if (!has_flag(allocation, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT))
		return VK_ERROR_MEMORY_MAP_FAILED;
	*bytes = (allocation->cache ?: allocation->mapped ?: allocation->bytes) + offset;
	return VK_SUCCESS;
}

static VkResult GetMemoryFdKHR(VkDevice device, const VkMemoryGetFdInfoKHR *info, int *fd)
{
	const struct allocation *allocation = find(info->memory);
	bool visible = has_flag(allocation, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT);
	char path[32];

	if (info->handleType != DMA_BUF || !allocation->exportable)
		return VK_ERROR_TOO_MANY_OBJECTS;
	snprintf(path, sizeof(path), "/proc/self/fd/%d", allocation->fd);
	*fd = open(path, (visible ? profile()->dma_buf_access : O_WRONLY) | O_CLOEXEC);
	return *fd < 0 ? VK_ERROR_TOO_MANY_OBJECTS : VK_SUCCESS;
}

/* Writes the dirty lines back, or drops every line. */
static VkResult settle(uint32_t count, const VkMappedMemoryRange *ranges, bool flush)
{
	for (const VkMappedMemoryRange *range = ranges; range < ranges + count; range++) {
		const struct allocation *of = find(range->memory);
		size_t end = range->size == VK_WHOLE_SIZE ? of->size : range->offset + range->size;

		for (size_t at = range->offset; of->cache && at < end; at += LINE) {
			if (!flush)
				memcpy(of->cache + at, of->bytes + at, LINE);
			else if (memcmp(of->cache + at, of->clean + at, LINE) != 0)
				memcpy(of->bytes + at, of->cache + at, LINE);
			memcpy(of->clean + at, of->cache + at, LINE);
		}
	}
	return VK_SUCCESS;
}

static VkResult FlushMappedMemoryRanges(VkDevice device, uint32_t count,
					const VkMappedMemoryRange *ranges)
{
	return settle(count, ranges, true);
}

static VkResult InvalidateMappedMemoryRanges(VkDevice device, uint32_t count,
					     const VkMappedMemoryRange *ranges)
{
	return settle(count, ranges, false);
}

const struct override memory_overrides[] = {
	OVERRIDE(GetMemoryHostPointerPropertiesEXT),
	OVERRIDE(AllocateMemory),
	OVERRIDE(FreeMemory),
	OVERRIDE(MapMemory),
	OVERRIDE(GetMemoryFdKHR),
	OVERRIDE(FlushMappedMemoryRanges),
	OVERRIDE(InvalidateMappedMemoryRanges),
	{ 0 },
};
