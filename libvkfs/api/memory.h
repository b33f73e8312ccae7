/* What other entry points need to know of device memory. */
#pragma once

#include "libvkfs/api/object.h"

#define HOST_ALLOCATION VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT

/* Returns when nothing that the program has freed, on any device, counts against its limits. */
void memory_settle_frees(void);
/* Returns whether the worker may need a second allocation for this bind, which a limit can refuse.
 */
bool memory_note_bind(VkDeviceMemory memory, bool is_image);
/* For all of the process's devices on this GPU, whichever instance made them. */
void memory_read_budget(VkPhysicalDevice physical,
			VkPhysicalDeviceMemoryBudgetPropertiesEXT *budget);
