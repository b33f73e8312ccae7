/* Device memory, of which the host-visible kind is cut from slabs. */
#pragma once

#include "gpufs/vfio/engine/driver.h"

/* The members of struct engine. */
VkResult vfio_memory_share(struct engine *engine, VkDeviceMemory handle, int *fd, uint64_t *offset);
void vfio_memory_mirror(struct engine *engine, VkDeviceMemory handle, uint64_t offset,
			uint64_t size, enum mirror_way way);

/* Before the device goes. Memory that was cut from them can no longer be used or freed. */
void vfio_slabs_free(struct driver *driver);
