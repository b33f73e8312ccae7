/* Maps the worker's memory into the program. */
#include "libvkfs/memory/mapping.h"

#include <sys/mman.h>
#include <unistd.h>

#include "libvkfs/memory/dirty_pages.h"
#include "libvkfs/transport/call.h"
#include "libvkfs/transport/host.h"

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

/*
 * The worker may have closed a memfd, but its pages can be mapped again without it. A device's
 * pages cannot, and their descriptor can always be had.
 */
VkResult placed_view_open(const struct placed_view *view, const struct mapping *mapping,
			  struct object *memory, size_t offset)
{
	void *bytes = mremap(mapping->bytes + offset, 0, view->size, MREMAP_MAYMOVE | MREMAP_FIXED,
			     view->address);
	VkDeviceSize start;
	int fd = -1;

	if (bytes == MAP_FAILED && memory_fetch_fd(memory, &fd, &start) == VK_SUCCESS)
		bytes = mmap(view->address, view->size, PROT_READ | PROT_WRITE,
			     MAP_SHARED | MAP_FIXED, fd, (off_t)(start + offset));
	if (bytes == MAP_FAILED)
		host_say("cannot map %zu bytes at %p: %m", view->size, view->address);
	if (fd >= 0)
		close(fd);
	return bytes == MAP_FAILED ? VK_ERROR_MEMORY_MAP_FAILED : VK_SUCCESS;
}

VkResult placed_view_close(struct placed_view *view, bool reserve)
{
	if (!view->address)
		return VK_SUCCESS;
	if (!reserve)
		munmap(view->address, view->size);
	else if (mmap(view->address, view->size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED,
		      -1, 0) == MAP_FAILED)
		return VK_ERROR_MEMORY_MAP_FAILED;
	view->address = NULL;
	return VK_SUCCESS;
}
