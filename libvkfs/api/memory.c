/* Allocates, maps and exports device memory. */
#include "libvkfs/api/memory.h"

#include <unistd.h>

#include "libvkfs/api/device.h"
#include "libvkfs/transport/call.h"
#include "libvkfs/transport/registry.h"

struct memory {
	struct object object;
	bool copied; /* the worker keeps a shadow copy of it, while it is mapped */
	bool needs_sync; /* it is shared and not coherent, so the worker flushes it on request */
	bool mapped;
	bool exportable; /* its descriptor may be asked for at any time */
	bool always_copied; /* another context may be looking, mapped or not */
	bool shared; /* it can be mapped, and is not copied */
	_Atomic bool has_image;
	struct slab *slab; /* if it is a piece, at `offset` */
	VkDeviceSize offset;
	struct mapping mapping; /* if it is not */
	VkDeviceSize size;
	struct host_import import;
	struct placed_view placed;
};

static struct mapping *mapping_of(struct memory *memory)
{
	return memory->slab ? &memory->slab->mapping : &memory->mapping;
}

static void set_mapped(struct memory *memory, bool mapped)
{
	if (memory->copied && mapped != memory->mapped)
		mapping_of(memory)->users += mapped ? 1 : -1;
	memory->mapped = mapped;
}

static bool is_optional(const VkMemoryDedicatedAllocateInfo *info)
{
	const struct buffer *buffer = HANDLE(info->buffer);
	const struct image *image = HANDLE(info->image);

	return (!buffer || (buffer->known.needs.size && !buffer->known.requires_dedicated)) &&
	       (!image || image->shares_memory);
}

/* A slab has device addresses if the device has. Hints are not worth a descriptor each. */
static bool slab_can_give(const void *link)
{
	switch (((const VkBaseInStructure *)link)->sType) {
	case VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO:
		return !(((const VkMemoryAllocateFlagsInfo *)link)->flags &
			 VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT);
	case VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO:
		return is_optional(link);
	case VK_STRUCTURE_TYPE_MEMORY_PRIORITY_ALLOCATE_INFO_EXT:
		return true;
	default:
		return false;
	}
}

static VkMemoryPropertyFlags flags_of(const struct device *device, const VkMemoryAllocateInfo *info)
{
	return device->physical->memory.memoryTypes[info->memoryTypeIndex].propertyFlags;
}

static bool places_mappings(const struct device *device)
{
#ifdef VK_EXT_map_memory_placed
	return device->enabled[EXTENSION_EXT_map_memory_placed];
#else
	return false;
#endif
}

/*
 * A piece is aligned to its size. Pieces must not share a page of bufferImageGranularity, nor one
 * of the host's if the program may map them by themselves.
 */
static VkDeviceSize piece_size(const struct device *device, const VkMemoryAllocateInfo *info)
{
	VkDeviceSize page = places_mappings(device) ? sysconf(_SC_PAGESIZE) : 1;

	page = MAX(page, device->physical->properties.limits.bufferImageGranularity);
	return MAX(info->allocationSize, page);
}

static bool fits_slab(const struct device *device, const VkMemoryAllocateInfo *info)
{
	for (const VkBaseInStructure *link = info->pNext; link; link = link->pNext)
		if (!slab_can_give(link))
			return false;
	return piece_size(device, info) <= PIECE_BYTES_MAX &&
	       flags_of(device, info) & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT;
}

/* Asks the worker for an allocation of its own, or to import `foreign` if that is given. */
static VkResult request(struct memory *memory, const VkMemoryAllocateInfo *info,
			const VkImportMemoryFdInfoKHR *foreign, bool will_retry)
{
	struct connection *connection = memory->object.connection;
	VkDevice device = HANDLE(connection->device);
	VkDeviceMemory handle = HANDLE(memory);
	VkResult result = VK_SUCCESS;
	struct call call;
	struct wire_encoder *e = call_begin(&call, connection, CALL_PROMPT);

	call.will_retry = will_retry;
	if (foreign)
		wire_put_ImportMemoryGPUFS(
			e, call.flags | connection_send_fd(connection, foreign->fd), device,
			info->allocationSize, info->memoryTypeIndex, &handle);
	else
		wire_put_AllocateMemory(e, call.flags, device, info, NULL, &handle);
	struct wire_decoder *d = call_wait(&call);

	if (d && foreign)
		result = wire_take_ImportMemoryGPUFS(d, device, info->allocationSize,
						     info->memoryTypeIndex, &handle);
	else if (d)
		result = wire_take_AllocateMemory(d, device, info, NULL, &handle);
	return call_end(&call) ?: result;
}

/* Makes all that the program has freed on this connection count. */
static void settle_frees(struct connection *connection, void *unused)
{
	lock_take(&connection->device_lock);
	if (connection->device)
		slabs_trim(&connection->device->slabs);
	lock_release(&connection->device_lock);
	connection_sync(connection);
}

void memory_settle_frees(void)
{
	registry_visit(settle_frees, NULL);
}

struct other_devices {
	VkPhysicalDevice physical;
	const struct connection *own;
	VkDeviceSize usage[VK_MAX_MEMORY_HEAPS];
};

/* Zeroes if the context is lost. */
static VkPhysicalDeviceMemoryBudgetPropertiesEXT budget_of(struct connection *connection,
							   VkPhysicalDevice physical)
{
	VkPhysicalDeviceMemoryBudgetPropertiesEXT budget = {
		VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_BUDGET_PROPERTIES_EXT
	};
	VkPhysicalDeviceMemoryProperties2 all = {
		VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_PROPERTIES_2, .pNext = &budget
	};

	vkfs_call_GetPhysicalDeviceMemoryProperties2(connection, physical, &all);
	return budget;
}

static void add_usage(struct connection *connection, void *data)
{
	struct other_devices *others = data;

	lock_take(&connection->device_lock);
	bool has_device = connection->device;

	lock_release(&connection->device_lock);
	if (!has_device || connection == others->own ||
	    strcmp(connection->gpu, others->own->gpu) != 0)
		return;
	VkPhysicalDeviceMemoryBudgetPropertiesEXT theirs = budget_of(connection, others->physical);

	for (unsigned i = 0; i < VK_MAX_MEMORY_HEAPS; i++)
		others->usage[i] += theirs.heapUsage[i];
}

/* A worker's budget is its usage and what is left. The others go first, so their frees have run. */
void memory_read_budget(VkPhysicalDevice physical,
			VkPhysicalDeviceMemoryBudgetPropertiesEXT *budget)
{
	const VkMemoryHeap *heaps = ((struct physical *)physical)->memory.memoryHeaps;
	struct connection *connection = physical_connection(physical);
	struct other_devices others = { .physical = physical, .own = connection };

	registry_visit(add_usage, &others);
	VkPhysicalDeviceMemoryBudgetPropertiesEXT own = budget_of(connection, physical);

	for (unsigned i = 0; i < VK_MAX_MEMORY_HEAPS; i++) {
		budget->heapUsage[i] = own.heapUsage[i] + others.usage[i];
		budget->heapBudget[i] = MIN(own.heapBudget[i] + others.usage[i], heaps[i].size);
	}
}

/* A tiled image takes the place of unused shared memory, which a buffer then needs again. */
bool memory_note_bind(VkDeviceMemory handle, bool is_image)
{
	struct memory *memory = HANDLE(handle);

	if (!memory || !memory->shared)
		return false;
	if (is_image)
		memory->has_image = true;
	return is_image || (memory->has_image && !memory->slab);
}

/* A free waits for no reply, so a refusal may be for memory that another device has let go. */
static VkResult allocate_whole(struct memory *memory, const VkMemoryAllocateInfo *info,
			       const VkImportMemoryFdInfoKHR *foreign)
{
	VkResult result = request(memory, info, foreign, true);

	if (result == VK_ERROR_OUT_OF_DEVICE_MEMORY) {
		memory_settle_frees();
		result = request(memory, info, foreign, false);
	}
	if (result == VK_SUCCESS && foreign)
		close(foreign->fd);
	return result;
}

static VkResult allocate(struct device *device, struct memory *memory,
			 const VkMemoryAllocateInfo *info)
{
	const VkImportMemoryFdInfoKHR *foreign = CHAINED(info->pNext, IMPORT_MEMORY_FD_INFO_KHR);
	const VkExportMemoryAllocateInfo *exported =
		CHAINED(info->pNext, EXPORT_MEMORY_ALLOCATE_INFO);
	struct connection *connection = device->object.connection;
	VkDeviceMemory handle = HANDLE(memory);
	bool imported = foreign && foreign->handleType;

	memory->copied = device->copied_types >> info->memoryTypeIndex & 1;
	memory->always_copied = imported || (exported && exported->handleTypes);
	memory->exportable = imported || exported;
	memory->shared =
		!memory->copied && flags_of(device, info) & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT;
	memory->needs_sync =
		!memory->copied && !(flags_of(device, info) & VK_MEMORY_PROPERTY_HOST_COHERENT_BIT);
	memory->size = memory->mapping.size = info->allocationSize;
	if (imported)
		return allocate_whole(memory, info, foreign);
	/* There may be room for the allocation when there is none for a whole slab. */
	if (fits_slab(device, info) &&
	    slab_take(&device->slabs, info->memoryTypeIndex, piece_size(device, info),
		      &memory->slab, &memory->offset) == VK_SUCCESS)
		return vkfs_send_CarveMemoryGPUFS(connection, HANDLE(memory->slab), memory->offset,
						  info->allocationSize, &handle);
	return allocate_whole(memory, info, NULL);
}

static struct object *whole_of(struct memory *memory)
{
	return memory->slab ? &memory->slab->object : &memory->object;
}

/* The worker then closes its descriptor, of which it may have far fewer than allocations. */
static VkResult open_mapping(struct device *device, struct memory *memory)
{
	struct object *whole = whole_of(memory);
	struct mapping *mapping = mapping_of(memory);
	/* Dirty pages are listed by address, so a write through a placed view would be missed. */
	bool tracked = memory->copied && !memory->always_copied && !places_mappings(device);

	lock_take(&device->slabs.lock);
	bool is_new = !mapping->bytes;
	VkResult result = mapping_open(mapping, whole, tracked ? &device->dirty_pages : NULL);

	if (is_new && result == VK_SUCCESS && !memory->exportable)
		vkfs_send_MappedMemoryGPUFS(whole->connection, HANDLE(whole));
	lock_release(&device->slabs.lock);
	return result;
}

/* Imported memory has a descriptor from the start. If this fails, vkMapMemory tries again. */
static void map_early(struct device *device, struct memory *memory)
{
	if (device->physical->imports_memory && memory->shared && !memory->exportable)
		open_mapping(device, memory);
}

/* The memory stays mapped for as long as it stands for the program's pages. */
static VkResult import_host(struct device *device, struct memory *memory,
			    const VkImportMemoryHostPointerInfoEXT *from)
{
	void *mapped;

	if (from->handleType != HOST_ALLOCATION)
		return VK_ERROR_INVALID_EXTERNAL_HANDLE;
	if (vkfs_MapMemory(HANDLE(device), HANDLE(memory), 0, VK_WHOLE_SIZE, 0, &mapped))
		return VK_ERROR_OUT_OF_HOST_MEMORY;
	return host_import_start(&device->host_imports, &memory->import, from->pHostPointer, mapped,
				 memory->size);
}

static VkResult start_using(struct device *device, struct memory *memory,
			    const VkMemoryAllocateInfo *info)
{
	const VkImportMemoryHostPointerInfoEXT *host =
		CHAINED(info->pNext, IMPORT_MEMORY_HOST_POINTER_INFO_EXT);

	map_early(device, memory);
	if (host && host->handleType)
		return import_host(device, memory, host);
	if (memory->copied && memory->always_copied)
		return vkfs_call_WatchMemoryGPUFS(device->object.connection, HANDLE(memory), true);
	return VK_SUCCESS;
}

VkResult vkfs_AllocateMemory(VkDevice device, const VkMemoryAllocateInfo *info,
			     const VkAllocationCallbacks *allocator, VkDeviceMemory *handle)
{
	if (info->memoryTypeIndex >= device_of(device)->physical->memory.memoryTypeCount)
		return VK_ERROR_OUT_OF_DEVICE_MEMORY;
	struct memory *memory = object_new(device, sizeof(*memory), allocator);

	*handle = HANDLE(memory);
	if (!memory)
		return VK_ERROR_OUT_OF_HOST_MEMORY;
	VkResult result =
		object_keep(memory, handle, allocator, allocate(HANDLE(device), memory, info));

	if (result != VK_SUCCESS)
		return result;
	result = start_using(HANDLE(device), memory, info);
	if (result != VK_SUCCESS) {
		vkfs_FreeMemory(device, *handle, allocator);
		*handle = VK_NULL_HANDLE;
	}
	return result;
}

void vkfs_FreeMemory(VkDevice device, VkDeviceMemory handle, const VkAllocationCallbacks *allocator)
{
	struct memory *memory = HANDLE(handle);
	struct connection *connection = object_connection(device);

	if (!memory)
		return;
	host_import_stop(&device_of(device)->host_imports, &memory->import);
	placed_view_close(&memory->placed, false);
	set_mapped(memory, false);
	dirty_pages_untrack(&memory->mapping);
	vkfs_send_FreeMemory(connection, device, handle, NULL);
	if (memory->slab) {
		slab_give_back(&device_of(device)->slabs, memory->slab, memory->offset);
	} else {
		/* Others may be waiting for the memory. */
		eventcount_signal(&connection->ring->work);
		mapping_close(&memory->mapping);
	}
	object_free(memory, allocator);
}

VkResult vkfs_MapMemory(VkDevice handle, VkDeviceMemory memory_handle, VkDeviceSize offset,
			VkDeviceSize size, VkMemoryMapFlags flags, void **bytes)
{
	struct device *device = HANDLE(handle);
	struct memory *memory = HANDLE(memory_handle);
	struct mapping *mapping = mapping_of(memory);

	if (memory->import.host) {
		*bytes = memory->import.host + offset;
		return VK_SUCCESS;
	}
	VkResult result = open_mapping(device, memory);

	if (result == VK_SUCCESS && memory->copied &&
	    vkfs_call_WatchMemoryGPUFS(device->object.connection, memory_handle, true) !=
		    VK_SUCCESS)
		result = VK_ERROR_MEMORY_MAP_FAILED;
	set_mapped(memory, result == VK_SUCCESS);
	*bytes = result == VK_SUCCESS ? mapping->bytes + memory->offset + offset : NULL;
	return result;
}

/* The mapping stays until the memory is freed, as programs map and unmap in loops. */
void vkfs_UnmapMemory(VkDevice device, VkDeviceMemory handle)
{
	struct memory *memory = HANDLE(handle);

	if (!memory)
		return;
	placed_view_close(&memory->placed, false);
	if (!memory->copied || memory->always_copied || memory->import.host)
		return;
	vkfs_send_WatchMemoryGPUFS(object_connection(device), handle, false);
	set_mapped(memory, false);
}

#ifdef VK_EXT_map_memory_placed
/* After the memory has been mapped in the usual way. */
static VkResult place(VkDevice device, const VkMemoryMapInfoKHR *info, void **bytes)
{
	const VkMemoryMapPlacedInfoEXT *placed = CHAINED(info->pNext, MEMORY_MAP_PLACED_INFO_EXT);
	struct memory *memory = HANDLE(info->memory);
	struct placed_view view = { .address = placed ? placed->pPlacedAddress : NULL,
				    .size = MIN(info->size, memory->size - info->offset) };
	VkResult result = VK_ERROR_MEMORY_MAP_FAILED;

	if (!view.address || !places_mappings(HANDLE(device)))
		host_say(
			"vkMapMemory2: a placed mapping needs VK_EXT_map_memory_placed, and an address");
	else
		result = placed_view_open(&view, mapping_of(memory), whole_of(memory),
					  memory->offset + info->offset);
	if (result == VK_SUCCESS)
		memory->placed = view;
	else
		vkfs_UnmapMemory(device, info->memory);
	*bytes = memory->placed.address;
	return result;
}
#endif

#ifdef VK_KHR_map_memory2
VkResult vkfs_MapMemory2(VkDevice device, const VkMemoryMapInfoKHR *info, void **bytes)
{
	VkResult result =
		vkfs_MapMemory(device, info->memory, info->offset, info->size, info->flags, bytes);

#ifdef VK_EXT_map_memory_placed
	if (result == VK_SUCCESS && info->flags & VK_MEMORY_MAP_PLACED_BIT_EXT)
		result = place(device, info, bytes);
#endif
	return result;
}

VkResult vkfs_UnmapMemory2(VkDevice device, const VkMemoryUnmapInfoKHR *info)
{
#ifdef VK_EXT_map_memory_placed
	if (placed_view_close(&((struct memory *)info->memory)->placed,
			      info->flags & VK_MEMORY_UNMAP_RESERVE_BIT_EXT))
		return VK_ERROR_MEMORY_MAP_FAILED;
#endif
	vkfs_UnmapMemory(device, info->memory);
	return VK_SUCCESS;
}
#endif

/* Copied memory needs neither of these: the worker flushes and invalidates as it copies. */
VkResult vkfs_FlushMappedMemoryRanges(VkDevice device, uint32_t count,
				      const VkMappedMemoryRange *ranges)
{
	for (const VkMappedMemoryRange *range = ranges; range < ranges + count; range++)
		if (((struct memory *)range->memory)->needs_sync)
			vkfs_send_SyncMemoryGPUFS(object_connection(device), range->memory,
						  range->offset, range->size, false);
	return VK_SUCCESS;
}

/* After a loss there is nothing to wait for, and Vulkan has no such result for this call. */
VkResult vkfs_InvalidateMappedMemoryRanges(VkDevice device, uint32_t count,
					   const VkMappedMemoryRange *ranges)
{
	for (const VkMappedMemoryRange *range = ranges; range < ranges + count; range++)
		if (((struct memory *)range->memory)->needs_sync)
			vkfs_call_SyncMemoryGPUFS(object_connection(device), range->memory,
						  range->offset, range->size, true);
	return VK_SUCCESS;
}

/* A priority is a hint, and a piece cannot have one apart from its slab. */
void vkfs_SetDeviceMemoryPriority(VkDevice device, VkDeviceMemory memory, float priority)
{
	if (!((struct memory *)memory)->slab)
		vkfs_send_SetDeviceMemoryPriority(object_connection(device), device, memory,
						  priority);
}

VkResult vkfs_GetMemoryFd(VkDevice device, const VkMemoryGetFdInfoKHR *info, int *fd)
{
	const struct memory *memory = HANDLE(info->memory);
	VkDeviceSize offset;

	return memory->slab ? VK_ERROR_INVALID_EXTERNAL_HANDLE
			    : memory_fetch_fd(HANDLE(info->memory), fd, &offset);
}

/* Vulkan does not allow this question about an opaque descriptor, and we take no other. */
VkResult vkfs_GetMemoryFdProperties(VkDevice device, VkExternalMemoryHandleTypeFlagBits type,
				    int fd, VkMemoryFdPropertiesKHR *properties)
{
	return VK_ERROR_INVALID_EXTERNAL_HANDLE;
}

/* The coherent types; only the cached ones if there are any, as each wait reads the memory. */
VkResult vkfs_GetMemoryHostPointerProperties(VkDevice device,
					     VkExternalMemoryHandleTypeFlagBits type,
					     const void *pointer,
					     VkMemoryHostPointerPropertiesEXT *properties)
{
	const VkPhysicalDeviceMemoryProperties *memory = &device_of(device)->physical->memory;
	uint32_t coherent = 0, cached = 0;

	for (uint32_t i = 0; i < memory->memoryTypeCount; i++) {
		VkMemoryPropertyFlags flags = memory->memoryTypes[i].propertyFlags;

		coherent |= flags & VK_MEMORY_PROPERTY_HOST_COHERENT_BIT ? 1u << i : 0;
		cached |= flags & VK_MEMORY_PROPERTY_HOST_CACHED_BIT ? 1u << i : 0;
	}
	properties->memoryTypeBits = coherent & cached ?: coherent;
	return type == HOST_ALLOCATION ? VK_SUCCESS : VK_ERROR_INVALID_EXTERNAL_HANDLE;
}
