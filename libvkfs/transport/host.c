/* What libvkfs takes from the process that it lives in: memory, environment and standard error. */
#include "libvkfs/transport/host.h"

#include <stdarg.h>
#include <stdio.h>

#define ALIGNMENT 16

void *host_new(const VkAllocationCallbacks *allocator, size_t size, VkSystemAllocationScope scope)
{
	void *memory =
		allocator && allocator->pfnAllocation
			? allocator->pfnAllocation(allocator->pUserData, size, ALIGNMENT, scope)
			: malloc(size);

	/* Not memset, which the compiler would merge with malloc into the slower calloc. */
	if (memory)
		explicit_bzero(memory, size);
	return memory;
}

void host_free(const VkAllocationCallbacks *allocator, void *memory)
{
	if (!allocator || !allocator->pfnFree)
		free(memory);
	else if (memory)
		allocator->pfnFree(allocator->pUserData, memory);
}

VkResult host_list(const void *items, uint32_t count, size_t size, uint32_t *room, void *to)
{
	*room = to ? MIN(*room, count) : count;
	if (to && *room)
		memcpy(to, items, *room * size);
	return *room < count ? VK_INCOMPLETE : VK_SUCCESS;
}

bool host_flag(const char *variable)
{
	const char *value = secure_getenv(variable);

	return value && *value && strcmp(value, "0") != 0;
}

void host_debug(const char *format, ...)
{
	char line[1024];
	va_list args;

	va_start(args, format);
	vsnprintf(line, sizeof(line), format, args);
	va_end(args);
	if (host_flag("VKFS_DEBUG"))
		fprintf(stderr, "libvkfs: %s\n", line);
}
