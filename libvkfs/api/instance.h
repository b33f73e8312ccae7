/* An instance, and the GPUs that it found in the mount. */
#pragma once

#include "libvkfs/api/entry.h"
#include "libvkfs/api/object.h"
#include "libvkfs/transport/program.h"

#define PHYSICALS_MAX 64

struct physical {
	struct wire_handle wire;
	struct instance *instance;
	char *directory; /* gpuN in the mount */

	/* The context that answers queries. The first device is made in it, to save a start. */
	struct lock lock; /* guards the two below */
	struct connection *connection;
	bool has_device;

	VkPhysicalDeviceProperties properties;
	VkPhysicalDeviceMemoryProperties memory;
	bool imports_memory; /* `info` says `sharing import` */
	bool has_sparse; /* the driver has sparse resources, and they are offered */
	uint32_t offered[EXTENSION_COUNT]; /* each one's version, or 0 */
};

struct instance {
	struct wire_handle wire;
	VkAllocationCallbacks allocator;
	uint32_t version; /* that the program asked for */
	bool enabled[EXTENSION_COUNT];
	char program[PROGRAM_MESSAGE_BYTES]; /* the first message to each of its contexts */

	struct lock lock; /* guards the rest, until `searched` */
	bool searched;
	uint32_t physical_count;
	struct physical *physicals[PHYSICALS_MAX];
};

/* ENOENT in errno if there is no such GPU. */
struct physical *physical_open(struct instance *instance, const char *directory);
void physical_close(struct physical *physical);
/* A new one if the last is lost and another can be had. */
struct connection *physical_connection(VkPhysicalDevice handle);
/* A connection for a new device, or NULL with errno; and the way to give it back. */
struct connection *physical_acquire(struct physical *physical);
void physical_release(struct physical *physical, struct connection *connection);
