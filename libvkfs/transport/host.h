/* What libvkfs takes from the program's process: memory, environment and standard error. */
#pragma once

#include <pthread.h>
#include <stdlib.h>

#include "wire/wire.h"

/* A copy of the callbacks. Zeroes stand for none. */
static inline VkAllocationCallbacks host_keep(const VkAllocationCallbacks *given,
					      const VkAllocationCallbacks *fallback)
{
	return given ? *given : fallback ? *fallback : (VkAllocationCallbacks){ 0 };
}

/* Zeroed. `allocator` may be NULL. */
void *host_new(const VkAllocationCallbacks *allocator, size_t size, VkSystemAllocationScope scope);
void host_free(const VkAllocationCallbacks *allocator, void *memory);

/* Answers the second half of Vulkan's two-call idiom. */
VkResult host_list(const void *items, uint32_t count, size_t size, uint32_t *room, void *to);
/* Prints a line on standard error, and keeps errno. */
void host_say(const char *format, ...) PRINTF(1);
#define LIMIT_REACHED "a limit is reached: "
/* The same, if VKFS_DEBUG is set. */
void host_debug(const char *format, ...) PRINTF(1);
bool host_flag(const char *variable);

/* These go round whatever is a cancellation point, as a caller may hold a lock or a slot. */
static inline int cancel_disable(void)
{
	int before;

	pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &before);
	return before;
}

static inline void cancel_restore(int before)
{
	pthread_setcancelstate(before, NULL);
}
