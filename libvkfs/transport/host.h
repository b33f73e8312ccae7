/* Memory in the program's own process, through its allocation callbacks if it gave any. */
#pragma once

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
/* Prints a line if VKFS_DEBUG is set. */
void host_debug(const char *format, ...) PRINTF(1);
bool host_flag(const char *variable);
