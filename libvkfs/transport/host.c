/* What libvkfs takes from the process that it lives in: memory, environment and standard error. */
#include "libvkfs/transport/host.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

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

/* Not through stdio, whose lock a thread of the program may hold for as long as it likes. */
static void say(const char *format, va_list args)
{
	int error = errno, cancel = cancel_disable();
	char line[1024] = "libvkfs: ";
	size_t size = strlen(line);

	vsnprintf(line + size, sizeof(line) - size, format, args);
	size = strlen(line);
	line[size++] = '\n';
	TEMP_FAILURE_RETRY(write(STDERR_FILENO, line, size));
	cancel_restore(cancel);
	errno = error;
}

void host_say(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	say(format, args);
	va_end(args);
}

void host_debug(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	if (host_flag("VKFS_DEBUG"))
		say(format, args);
	va_end(args);
}
