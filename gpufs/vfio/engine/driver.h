/* The state of a vfio engine, and the objects that its Vulkan handles point to. */
#pragma once

#include "gpufs/common/engine.h"
#include "gpufs/vfio/engine/channel.h"
#include "gpufs/vfio/engine/marker.h"
#include "util/list.h"

/* Venus has 64 timelines, and keeps the first. */
#define DRIVER_QUEUES_MAX 63

/* Every handle points to one, at the start of whatever else its type keeps. */
struct object {
	struct wire_handle handle;
	struct driver *driver;
	struct list link; /* in its pool */
};

struct queue {
	struct object object;
	VkDevice device;
	VkDeviceQueueInfo2 info;
	struct markers markers;
};

struct driver {
	struct engine engine;
	struct connection connection;
	struct channels channels;
	_Atomic uint64_t last_id;

	/* Fixed once the engine is open. */
	struct object instance, physical;
	VkPhysicalDeviceProperties properties;
	VkPhysicalDeviceMemoryProperties memory;
	VkExtensionProperties *extensions;
	uint32_t extension_count;

	/* Fixed while there is a device. */
	bool *enabled; /* for each of `extensions` */
	struct queue queues[DRIVER_QUEUES_MAX];
	uint32_t queue_count;

	pthread_mutex_t slabs_lock;
	struct list slabs; /* under `slabs_lock` */
};

static inline struct driver *driver_of(const void *handle)
{
	return ((const struct object *)handle)->driver;
}

void vfio_object_init(struct object *object, struct driver *driver);
/* Zeroed memory of this size that begins with a new object, or NULL. */
void *vfio_object_new(struct driver *driver, size_t size);
/* Takes NULL too. */
void vfio_object_free(void *object);
/* After the command that makes an object: on failure, frees it and clears the handle at `where`. */
VkResult vfio_object_keep(void *object, void *where, VkResult result);

/* Fills an array of handles with new objects, which join `pool` unless it is NULL. All or none. */
bool vfio_objects_new(struct driver *driver, size_t size, struct list *pool, uint32_t count,
		      void *handles);
/* Frees the objects, and clears the array. */
void vfio_objects_drop(uint32_t count, void *handles);
void vfio_objects_free_all(struct list *pool);
