/* Maps the worker's memory into the program. */
#include "libvkfs/memory/mapping.h"

#include <sys/mman.h>

#include "libvkfs/memory/dirty_pages.h"
#include "libvkfs/transport/call.h"

/* call_end follows. */
static VkResult ask_for_fd(struct call *call, struct object *memory, VkDeviceSize *offset)
{
	struct wire_encoder *e = call_begin(call, memory->connection, CALL_FOR_FD);

	wire_put_ExportMemoryGPUFS(e, call->flags, HANDLE(memory), offset);
	struct wire_decoder *d = call_wait(call);

	return d ? wire_take_ExportMemoryGPUFS(d, HANDLE(memory), offset) : VK_ERROR_DEVICE_LOST;
}

VkResult memory_fetch_fd(struct object *memory, int *fd, VkDeviceSize *offset)
{
	struct call call;
	VkResult result = ask_for_fd(&call, memory, offset);

	*fd = result == VK_SUCCESS ? call_take_fd(&call) : -1;
	call_end(&call);
	return result == VK_SUCCESS && *fd < 0 ? VK_ERROR_TOO_MANY_OBJECTS : result;
}

VkResult mapping_open(struct mapping *mapping, struct object *memory, struct dirty_pages *tracker)
{
	VkDeviceSize offset = 0;
	struct call call;

	if (mapping->bytes)
		return VK_SUCCESS;
	if (ask_for_fd(&call, memory, &offset) == VK_SUCCESS)
		mapping->bytes = call_map_fd(&call, mapping->size, (off_t)offset);
	call_end(&call);
	if (mapping->bytes && tracker)
		dirty_pages_track(tracker, mapping, memory);
	return mapping->bytes ? VK_SUCCESS : VK_ERROR_MEMORY_MAP_FAILED;
}

void mapping_close(struct mapping *mapping)
{
	dirty_pages_untrack(mapping);
	if (mapping->bytes)
		munmap(mapping->bytes, mapping->size);
}
