/* What a worker runs on: a table of Vulkan functions, and one physical device. */
#pragma once

#include "util/mirror.h"
#include "wire/commands.gen.h"

struct engine {
	const char *name;
	/* A function that the device lacks is NULL. Threads may call them as Vulkan allows. */
	struct wire_table vk;
	VkPhysicalDevice physical;

	/* Called with each new device, before any of its functions. A worker has one at a time. */
	void (*use_device)(struct engine *engine, VkDevice device);
	void (*close)(struct engine *engine);

	/*
	 * NULL if memory is shared by Vulkan's own means. Else it gives, for host-visible memory, a
	 * descriptor that the caller owns, and the offset in it at which the memory can be mapped.
	 */
	VkResult (*share)(struct engine *engine, VkDeviceMemory memory, int *fd, uint64_t *offset);
	/* NULL unless `share` gives a copy. Returns when the range's changes have gone that way. */
	void (*mirror)(struct engine *engine, VkDeviceMemory memory, uint64_t offset, uint64_t size,
		       enum mirror_way way);
};
