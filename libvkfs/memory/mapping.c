/* Maps the worker's memory into the program. */
#include "libvkfs/memory/mapping.h"

#include <sys/mman.h>
#include <unistd.h>

#include "libvkfs/memory/dirty_pages.h"
#include "libvkfs/transport/call.h"

VkResult memory_fetch_fd(struct object *memory, int *fd, VkDeviceSize *offset)
{
	struct call call;
	struct wire_encoder *e = call_begin(&call, memory->connection);

	wire_put_ExportMemoryGPUFS(e, call.flags, HANDLE(memory), offset);
	struct wire_decoder *d = call_wait(&call);
	VkResult result =
		d ? wire_take_ExportMemoryGPUFS(d, HANDLE(memory), offset) : VK_ERROR_DEVICE_LOST;

	*fd = result == VK_SUCCESS ? call_take_fd(&call) : -1;
	call_end(&call);
	return result == VK_SUCCESS && *fd < 0 ? VK_ERROR_TOO_MANY_OBJECTS : result;
}

VkResult mapping_open(struct mapping *mapping, struct object *memory, struct dirty_pages *tracker)
{
	VkDeviceSize offset = 0;
	int fd;

	if (mapping->bytes)
		return VK_SUCCESS;
	if (memory_fetch_fd(memory, &fd, &offset) != VK_SUCCESS)
		return VK_ERROR_MEMORY_MAP_FAILED;
	void *bytes =
		mmap(NULL, mapping->size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, (off_t)offset);

	close(fd);
	mapping->bytes = bytes == MAP_FAILED ? NULL : bytes;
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
