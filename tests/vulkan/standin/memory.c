/* Three memory types over lavapipe's one, with memfds for dma-bufs and a cache that needs flushing.
 */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "standin.h"
#include "util/list.h"
#include "wire/wire.h"

#define DMA_BUF VK_EXTERNAL_MEMORY_HANDLE_TYPE_DMA_BUF_BIT_EXT
#define LINE 64

enum {
	LOCAL,
	COHERENT,
	CACHED,
	TYPES
};

struct allocation {
	struct list link;
	VkDeviceMemory handle;
	uint32_t type;
	int fd; /* -1 unless it can be exported */
	size_t size;
	uint8_t *bytes;
	uint8_t *cache,
		*clean; /* of CACHED memory: what the host sees, and saw when last in step */
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct list allocations = LIST_EMPTY(allocations);
static const char *const added[] = { VK_KHR_EXTERNAL_MEMORY_FD_EXTENSION_NAME,
				     VK_EXT_EXTERNAL_MEMORY_DMA_BUF_EXTENSION_NAME };

static struct allocation *find(VkDeviceMemory handle)
{
	struct allocation *found = NULL;

	pthread_mutex_lock(&lock);
	LIST_EACH (struct allocation, allocation, &allocations, link)
		found = allocation->handle == handle ? allocation : found;
	pthread_mutex_unlock(&lock);
	return found;
}

static bool is_added(const char *name)
{
	return !strcmp(name, added[0]) || !strcmp(name, added[1]);
}

static VkResult EnumerateDeviceExtensionProperties(VkPhysicalDevice physical, const char *layer,
						   uint32_t *room, VkExtensionProperties *list)
{
	VkExtensionProperties all[512] = { 0 };
	uint32_t real = COUNT_OF(all) - COUNT_OF(added), count = 0;

	REAL(EnumerateDeviceExtensionProperties)(physical, layer, &real, all);
	for (uint32_t i = 0; i < real; i++)
		if (!is_added(all[i].extensionName))
			all[count++] = all[i];
	for (size_t i = 0; i < COUNT_OF(added); i++, count++) {
		all[count].specVersion = 1;
		snprintf(all[count].extensionName, VK_MAX_EXTENSION_NAME_SIZE, "%s", added[i]);
	}
	*room = list ? MIN(*room, count) : count;
	if (list)
		memcpy(list, all, *room * sizeof(*list));
	return *room < count ? VK_INCOMPLETE : VK_SUCCESS;
}

static VkResult CreateDevice(VkPhysicalDevice physical, const VkDeviceCreateInfo *given,
			     const VkAllocationCallbacks *allocator, VkDevice *device)
{
	const char *names[256] = { VK_EXT_EXTERNAL_MEMORY_HOST_EXTENSION_NAME };
	VkDeviceCreateInfo info = *given;

	info.ppEnabledExtensionNames = names;
	info.enabledExtensionCount = 1;
	for (uint32_t i = 0; i < given->enabledExtensionCount; i++) {
		const char *name = given->ppEnabledExtensionNames[i];

		if (!is_added(name))
			names[info.enabledExtensionCount++] = name;
	}
	return REAL(CreateDevice)(physical, &info, allocator, device);
}

static void GetPhysicalDeviceMemoryProperties(VkPhysicalDevice physical,
					      VkPhysicalDeviceMemoryProperties *memory)
{
	REAL(GetPhysicalDeviceMemoryProperties)(physical, memory);
	memory->memoryTypeCount = TYPES;
	memory->memoryTypes[LOCAL] = (VkMemoryType){ VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT };
	memory->memoryTypes[COHERENT] = (VkMemoryType){ VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT |
							VK_MEMORY_PROPERTY_HOST_COHERENT_BIT };
	memory->memoryTypes[CACHED] = (VkMemoryType){ VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT |
						      VK_MEMORY_PROPERTY_HOST_CACHED_BIT };
}

#define ANY_TYPE(name, Info)                                                              \
	static void name(VkDevice device, const Info *info, VkMemoryRequirements2 *needs) \
	{                                                                                 \
		REAL(name)(device, info, needs);                                          \
		needs->memoryRequirements.memoryTypeBits = (1 << TYPES) - 1;              \
	}

ANY_TYPE(GetBufferMemoryRequirements2, VkBufferMemoryRequirementsInfo2)
ANY_TYPE(GetImageMemoryRequirements2, VkImageMemoryRequirementsInfo2)
ANY_TYPE(GetDeviceBufferMemoryRequirements, VkDeviceBufferMemoryRequirements)
ANY_TYPE(GetDeviceImageMemoryRequirements, VkDeviceImageMemoryRequirements)

static void GetBufferMemoryRequirements(VkDevice device, VkBuffer buffer,
					VkMemoryRequirements *needs)
{
	REAL(GetBufferMemoryRequirements)(device, buffer, needs);
	needs->memoryTypeBits = (1 << TYPES) - 1;
}

/* Like RADV, it takes no file's pages as host memory. */
static VkResult GetMemoryHostPointerPropertiesEXT(VkDevice device,
						  VkExternalMemoryHandleTypeFlagBits type,
						  const void *pointer,
						  VkMemoryHostPointerPropertiesEXT *properties)
{
	return VK_ERROR_INVALID_EXTERNAL_HANDLE;
}

static VkResult AllocateMemory(VkDevice device, const VkMemoryAllocateInfo *given,
			       const VkAllocationCallbacks *allocator, VkDeviceMemory *handle)
{
	const VkExportMemoryAllocateInfo *export =
		CHAINED(given->pNext, EXPORT_MEMORY_ALLOCATE_INFO);
	VkResult result = ordered_result(STANDIN_AllocateMemory);
	size_t size = ROUND_UP(given->allocationSize, sysconf(_SC_PAGESIZE));
	struct allocation *made = result ? NULL : calloc(1, sizeof(*made));

	if (!made)
		return result ?: VK_ERROR_OUT_OF_HOST_MEMORY;
	*made = (struct allocation){ .type = given->memoryTypeIndex, .fd = -1, .size = size };
	if (export && export->handleTypes == DMA_BUF &&
	    ftruncate(made->fd = memfd_create("dma-buf", MFD_CLOEXEC), (off_t)size) < 0)
		abort();
	made->bytes = mmap(NULL, size, PROT_READ | PROT_WRITE,
			   made->fd < 0 ? MAP_PRIVATE | MAP_ANONYMOUS : MAP_SHARED, made->fd, 0);
	if (made->type == CACHED)
		made->cache = calloc(1, size), made->clean = calloc(1, size);
	VkImportMemoryHostPointerInfoEXT import = {
		VK_STRUCTURE_TYPE_IMPORT_MEMORY_HOST_POINTER_INFO_EXT, NULL,
		VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT, made->bytes
	};
	VkMemoryAllocateInfo info = { VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, &import, size };

	if (made->bytes == MAP_FAILED || REAL(AllocateMemory)(device, &info, allocator, handle))
		abort();
	made->handle = *handle;
	pthread_mutex_lock(&lock);
	list_append(&allocations, &made->link);
	pthread_mutex_unlock(&lock);
	return VK_SUCCESS;
}

static void FreeMemory(VkDevice device, VkDeviceMemory handle,
		       const VkAllocationCallbacks *allocator)
{
	struct allocation *allocation = find(handle);

	REAL(FreeMemory)(device, handle, allocator);
	pthread_mutex_lock(&lock);
	list_remove(&allocation->link);
	pthread_mutex_unlock(&lock);
	munmap(allocation->bytes, allocation->size);
	if (allocation->fd >= 0)
		close(allocation->fd);
	free(allocation->cache);
	free(allocation->clean);
	free(allocation);
}

static VkResult MapMemory(VkDevice device, VkDeviceMemory handle, VkDeviceSize offset,
			  VkDeviceSize size, VkMemoryMapFlags flags, void **bytes)
{
	const struct allocation *allocation = find(handle);

	*bytes = (allocation->cache ?: allocation->bytes) + offset;
	return allocation->type == LOCAL ? VK_ERROR_MEMORY_MAP_FAILED : VK_SUCCESS;
}

static VkResult GetMemoryFdKHR(VkDevice device, const VkMemoryGetFdInfoKHR *info, int *fd)
{
	*fd = info->handleType == DMA_BUF ? dup(find(info->memory)->fd) : -1;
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
	OVERRIDE(EnumerateDeviceExtensionProperties),
	OVERRIDE(CreateDevice),
	OVERRIDE(GetPhysicalDeviceMemoryProperties),
	OVERRIDE(GetBufferMemoryRequirements),
	OVERRIDE(GetBufferMemoryRequirements2),
	OVERRIDE(GetImageMemoryRequirements2),
	OVERRIDE(GetDeviceBufferMemoryRequirements),
	OVERRIDE(GetDeviceImageMemoryRequirements),
	OVERRIDE(GetMemoryHostPointerPropertiesEXT),
	OVERRIDE(AllocateMemory),
	OVERRIDE(FreeMemory),
	OVERRIDE(MapMemory),
	OVERRIDE(GetMemoryFdKHR),
	OVERRIDE(FlushMappedMemoryRanges),
	OVERRIDE(InvalidateMappedMemoryRanges),
	{ 0 },
};
