/* An instance, and the GPUs that it found in the mount. */
#pragma once

#include "libvkfs/entry.h"
#include "libvkfs/object.h"

#define PHYSICALS_MAX 64

struct physical {
	struct wire_handle wire;
	struct instance *instance;
	char *directory; /* gpuN in the mount */

	/* The context that answers questions. The first device is made in it too, to save a start.
	 */
	pthread_mutex_t lock; /* guards the two below */
	struct link *link;
	bool link_is_lent;

	VkPhysicalDeviceProperties properties;
	VkPhysicalDeviceMemoryProperties memory;
	uint32_t offered[EXTENSION_COUNT]; /* each one's version, or 0 */
};

struct instance {
	struct wire_handle wire;
	VkAllocationCallbacks allocator;
	uint32_t version; /* that the program asked for */
	bool enabled[EXTENSION_COUNT];

	pthread_mutex_t lock; /* guards the rest, until `searched` */
	bool searched;
	uint32_t physical_count;
	struct physical *physicals[PHYSICALS_MAX];
};

/* ENOENT in errno if there is no such GPU. */
struct physical *physical_open(struct instance *instance, const char *directory);
void physical_close(struct physical *physical);
/* A new one if the last is lost and another can be had. */
struct link *physical_link(VkPhysicalDevice handle);
/* A link for a new device, or NULL with errno; and the way to give it back. */
struct link *physical_lend(struct physical *physical);
void physical_take_back(struct physical *physical, struct link *link);
