/*
 * Allocates, maps and binds memory. A blob takes milliseconds to make and 100 ms to unmap, so
 * host-visible allocations are pieces of slabs. On the wire a piece has the id of its slab.
 */
#include "gpufs/vfio/engine/memory.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "gpufs/vfio/engine.gen.h"
#include "gpufs/vfio/space.h"

#define SLAB_BYTES_LEAST ((uint64_t)4 << 20)
#define SLAB_BYTES_MOST ((uint64_t)64 << 20)
/* No resource asks for more. Smaller ones ask for no more than their size. */
#define ALIGNMENT_MOST ((uint64_t)2 << 20)

struct slab {
	struct list link;
	VkDevice device;
	struct request_memory kind;
	struct mapping mapping;
	struct space space;
	uint64_t clean_from; /* nobody has had the bytes from here on */
};

struct memory {
	struct object object;
	struct slab *slab; /* NULL unless it is host-visible */
	struct range range;
};

static struct request_memory kind_of(VkDevice device, const VkMemoryAllocateInfo *info)
{
	const VkMemoryAllocateFlagsInfo *flags = CHAINED(info->pNext, MEMORY_ALLOCATE_FLAGS_INFO);
	const VkMemoryDedicatedAllocateInfo *dedicated =
		CHAINED(info->pNext, MEMORY_DEDICATED_ALLOCATE_INFO);
	const VkMemoryOpaqueCaptureAddressAllocateInfo *capture =
		CHAINED(info->pNext, MEMORY_OPAQUE_CAPTURE_ADDRESS_ALLOCATE_INFO);

	return (struct request_memory){
		.device = wire_id(device),
		.dedicated_image = dedicated ? wire_id(dedicated->image) : 0,
		.dedicated_buffer = dedicated ? wire_id(dedicated->buffer) : 0,
		.capture_address = capture ? capture->opaqueCaptureAddress : 0,
		.type = info->memoryTypeIndex,
		/* There is one physical device, so a mask says nothing. */
		.flags = flags ? flags->flags & ~VK_MEMORY_ALLOCATE_DEVICE_MASK_BIT : 0,
	};
}

static bool stands_alone(const struct request_memory *kind)
{
	return kind->dedicated_image || kind->dedicated_buffer ||
	       (kind->flags & VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT);
}

static void free_slab(struct driver *driver, struct slab *slab)
{
	struct wire_handle memory = { .id = slab->mapping.grant.memory };
	struct request request = { .kind = REQUEST_FREE, .resource = slab->mapping.grant.resource };

	vfio_connection_unmap(&slab->mapping);
	if (!driver->connection.lost) {
		vfio_send_FreeMemory(driver, slab->device, (VkDeviceMemory)&memory, NULL);
		vfio_connection_tell(&driver->connection, request);
	}
	list_remove(&slab->link);
	free(slab);
}

static void free_empty_slabs(struct driver *driver, const struct slab *spared)
{
	LIST_EACH (struct slab, slab, &driver->slabs, link)
		if (!slab->space.used && slab != spared)
			free_slab(driver, slab);
}

void vfio_slabs_free(struct driver *driver)
{
	LIST_EACH (struct slab, slab, &driver->slabs, link)
		free_slab(driver, slab);
}

/* Each slab is twice the last, so that a small job pays for little and a large one has few. */
static struct slab *add_slab(struct driver *driver, VkDevice device,
			     const struct request_memory *kind, uint64_t size)
{
	struct request request = { .kind = REQUEST_MEMORY, .memory = *kind };
	struct slab *slab = calloc(1, sizeof(*slab));
	uint64_t step = SLAB_BYTES_LEAST;

	if (!slab)
		return NULL;
	LIST_EACH (struct slab, other, &driver->slabs, link)
		step = MIN(2 * step, SLAB_BYTES_MOST);
	request.size = stands_alone(kind) ? size : MAX(size, step);
	if (!vfio_connection_map(&driver->connection, request, &slab->mapping)) {
		free_empty_slabs(driver, NULL);
		request.size = size;
		if (!vfio_connection_map(&driver->connection, request, &slab->mapping)) {
			free(slab);
			return NULL;
		}
	}
	slab->device = device;
	slab->kind = *kind;
	space_init(&slab->space, request.size);
	list_append(&driver->slabs, &slab->link);
	return slab;
}

static struct slab *place(struct driver *driver, VkDevice device, const struct request_memory *kind,
			  uint64_t size, struct range *range)
{
	uint64_t alignment = MAX(MIN(1ull << (63 - __builtin_clzll(size)), ALIGNMENT_MOST),
				 driver->properties.limits.bufferImageGranularity);

	LIST_EACH (struct slab, slab, &driver->slabs, link)
		if (!stands_alone(kind) && memcmp(&slab->kind, kind, sizeof(*kind)) == 0 &&
		    space_take(&slab->space, range, size, alignment))
			return slab;
	struct slab *slab = add_slab(driver, device, kind, size);

	return slab && space_take(&slab->space, range, size, alignment) ? slab : NULL;
}

/* A mirror carries only changes, so the copy must first learn what the device has. */
static void zero_piece(struct driver *driver, const struct memory *memory, uint64_t size)
{
	const struct mapping *mapping = &memory->slab->mapping;

	vfio_connection_mirror(&driver->connection, mapping, memory->range.offset, size,
			       MIRROR_TO_CLIENT);
	memset(mapping->bytes + memory->range.offset, 0, size);
	vfio_connection_mirror(&driver->connection, mapping, memory->range.offset, size,
			       MIRROR_TO_DEVICE);
}

static VkResult cut_piece(VkDevice device, const VkMemoryAllocateInfo *info, struct memory *memory)
{
	struct driver *driver = driver_of(device);
	struct request_memory kind = kind_of(device, info);
	struct range *range = &memory->range;
	uint64_t used = 0;

	if (driver->connection.lost)
		return VK_ERROR_DEVICE_LOST;
	if (!info->allocationSize || info->allocationSize > driver->connection.welcome.memory_max)
		return VK_ERROR_OUT_OF_DEVICE_MEMORY;
	uint64_t size = ROUND_UP(info->allocationSize, (uint64_t)getpagesize());

	pthread_mutex_lock(&driver->slabs_lock);
	struct slab *slab = memory->slab = place(driver, device, &kind, size, range);

	if (slab) {
		memory->object.handle.id = slab->mapping.grant.memory;
		used = MIN(size, slab->clean_from - MIN(slab->clean_from, range->offset));
		slab->clean_from = MAX(slab->clean_from, range->offset + size);
	}
	pthread_mutex_unlock(&driver->slabs_lock);
	if (used)
		zero_piece(driver, memory, used);
	if (slab)
		return VK_SUCCESS;
	return driver->connection.lost ? VK_ERROR_DEVICE_LOST : VK_ERROR_OUT_OF_DEVICE_MEMORY;
}

VkResult vfio_AllocateMemory(VkDevice device, const VkMemoryAllocateInfo *pAllocateInfo,
			     const VkAllocationCallbacks *pAllocator, VkDeviceMemory *pMemory)
{
	struct driver *driver = driver_of(device);
	uint32_t type = pAllocateInfo->memoryTypeIndex;

	if (type >= driver->memory.memoryTypeCount)
		return VK_ERROR_OUT_OF_DEVICE_MEMORY;
	void *memory = *pMemory = vfio_object_new(driver, sizeof(struct memory));

	if (!memory)
		return VK_ERROR_OUT_OF_HOST_MEMORY;
	if (driver->memory.memoryTypes[type].propertyFlags & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT)
		return vfio_object_keep(memory, pMemory, cut_piece(device, pAllocateInfo, memory));
	return vfio_object_keep(
		memory, pMemory,
		vfio_call_AllocateMemory(driver, device, pAllocateInfo, NULL, pMemory));
}

/* One empty slab is kept, so that a loop which allocates and frees makes no blobs. */
static void give_piece(struct driver *driver, struct memory *memory)
{
	struct slab *slab = memory->slab;

	pthread_mutex_lock(&driver->slabs_lock);
	space_give(&slab->space, &memory->range);
	if (!slab->space.used && (stands_alone(&slab->kind) || slab->space.size > SLAB_BYTES_MOST))
		free_slab(driver, slab);
	else if (!slab->space.used)
		free_empty_slabs(driver, slab);
	pthread_mutex_unlock(&driver->slabs_lock);
}

void vfio_FreeMemory(VkDevice device, VkDeviceMemory memory,
		     const VkAllocationCallbacks *pAllocator)
{
	struct memory *self = (struct memory *)memory;

	if (self && self->slab)
		give_piece(driver_of(device), self);
	else if (self)
		vfio_send_FreeMemory(driver_of(device), device, memory, NULL);
	vfio_object_free(self);
}

VkResult vfio_memory_share(struct engine *engine, VkDeviceMemory handle, int *fd, uint64_t *offset)
{
	const struct memory *memory = (struct memory *)handle;

	if (!memory->slab)
		return VK_ERROR_MEMORY_MAP_FAILED;
	*offset = memory->slab->mapping.grant.offset + memory->range.offset;
	*fd = fcntl(memory->slab->mapping.fd, F_DUPFD_CLOEXEC, 0);
	return *fd >= 0 ? VK_SUCCESS : VK_ERROR_TOO_MANY_OBJECTS;
}

void vfio_memory_mirror(struct engine *engine, VkDeviceMemory handle, uint64_t offset,
			uint64_t size, enum mirror_way way)
{
	const struct memory *memory = (struct memory *)handle;

	if (memory->slab && offset < memory->range.size)
		vfio_connection_mirror(&driver_of(handle)->connection, &memory->slab->mapping,
				       memory->range.offset + offset,
				       MIN(size, memory->range.size - offset), way);
}

VkResult vfio_MapMemory(VkDevice device, VkDeviceMemory memory, VkDeviceSize offset,
			VkDeviceSize size, VkMemoryMapFlags flags, void **ppData)
{
	const struct memory *self = (struct memory *)memory;

	if (!self->slab)
		return VK_ERROR_MEMORY_MAP_FAILED;
	*ppData = self->slab->mapping.bytes + self->range.offset + offset;
	return VK_SUCCESS;
}

/* A slab is mapped for as long as it lasts. */
void vfio_UnmapMemory(VkDevice device, VkDeviceMemory memory)
{
}

static VkResult mirror_ranges(VkDevice device, uint32_t count, const VkMappedMemoryRange *ranges,
			      enum mirror_way way)
{
	struct driver *driver = driver_of(device);

	for (const VkMappedMemoryRange *range = ranges; range < ranges + count; range++)
		vfio_memory_mirror(&driver->engine, range->memory, range->offset, range->size, way);
	return driver->connection.lost ? VK_ERROR_DEVICE_LOST : VK_SUCCESS;
}

VkResult vfio_FlushMappedMemoryRanges(VkDevice device, uint32_t memoryRangeCount,
				      const VkMappedMemoryRange *pMemoryRanges)
{
	return mirror_ranges(device, memoryRangeCount, pMemoryRanges, MIRROR_TO_DEVICE);
}

VkResult vfio_InvalidateMappedMemoryRanges(VkDevice device, uint32_t memoryRangeCount,
					   const VkMappedMemoryRange *pMemoryRanges)
{
	return mirror_ranges(device, memoryRangeCount, pMemoryRanges, MIRROR_TO_CLIENT);
}

/* Where memory starts in the host's allocation. */
static uint64_t start_of(VkDeviceMemory memory)
{
	return memory ? ((struct memory *)memory)->range.offset : 0;
}

VkResult vfio_BindBufferMemory(VkDevice device, VkBuffer buffer, VkDeviceMemory memory,
			       VkDeviceSize memoryOffset)
{
	return vfio_send_BindBufferMemory(driver_of(device), device, buffer, memory,
					  start_of(memory) + memoryOffset);
}

VkResult vfio_BindImageMemory(VkDevice device, VkImage image, VkDeviceMemory memory,
			      VkDeviceSize memoryOffset)
{
	return vfio_send_BindImageMemory(driver_of(device), device, image, memory,
					 start_of(memory) + memoryOffset);
}

VkResult vfio_BindBufferMemory2(VkDevice device, uint32_t bindInfoCount,
				const VkBindBufferMemoryInfo *pBindInfos)
{
	VkResult result = VK_SUCCESS;

	for (uint32_t i = 0; i < bindInfoCount; i++) {
		VkBindBufferMemoryInfo info = pBindInfos[i];

		info.memoryOffset += start_of(info.memory);
		result = vfio_send_BindBufferMemory2(driver_of(device), device, 1, &info);
	}
	return result;
}

/* In one command, since the planes of an image are bound together. */
VkResult vfio_BindImageMemory2(VkDevice device, uint32_t bindInfoCount,
			       const VkBindImageMemoryInfo *pBindInfos)
{
	VkBindImageMemoryInfo *infos = calloc(MAX(bindInfoCount, 1), sizeof(*infos));

	if (!infos)
		return VK_ERROR_OUT_OF_HOST_MEMORY;
	for (uint32_t i = 0; i < bindInfoCount; i++) {
		infos[i] = pBindInfos[i];
		infos[i].memoryOffset += start_of(infos[i].memory);
	}
	VkResult result =
		vfio_send_BindImageMemory2(driver_of(device), device, bindInfoCount, infos);

	free(infos);
	return result;
}
