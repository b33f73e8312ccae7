/* A device: one context's worth of Vulkan. */
#pragma once

#include "libvkfs/api/instance.h"
#include "libvkfs/api/resource.h"
#include "libvkfs/memory/dirty_pages.h"
#include "libvkfs/memory/host_import.h"
#include "libvkfs/memory/slab.h"

struct queue {
	struct object object;
	uint32_t number; /* the worker counts queues in the same order */
	uint32_t family, index;
	VkDeviceQueueCreateFlags flags;
	_Atomic uint64_t submitted; /* changes under the device's `submit_lock` */
};

struct device {
	struct object object;
	struct physical *physical;
	VkAllocationCallbacks allocator;
	uint32_t version; /* the lower of the program's and the GPU's */
	bool enabled[EXTENSION_COUNT];
	uint32_t copied_types;
	struct spinner for_progress;

	/* Keeps submissions on the ring in the order of their numbers. Taken before `lock`. */
	struct lock submit_lock;
	/* Guards timelines, private data and `known_buffers`. Never held across a call. */
	struct lock lock;
	struct known_buffer known_buffers[KNOWN_BUFFERS];
	struct slabs slabs;
	struct dirty_pages dirty_pages;
	struct host_imports host_imports;

	uint32_t queue_count;
	struct queue queues[];
};

static inline struct device *device_of(const void *handle)
{
	return object_connection(handle)->device;
}

/* Before a submission or a signal, so that the device sees what the program has written. */
static inline void device_publish_writes(struct device *device)
{
	host_imports_to_device(&device->host_imports);
	dirty_pages_report(&device->dirty_pages);
}

/* For a device with no sparse resources. Returns whether any of their features was set. */
bool features_drop_sparse(VkPhysicalDeviceFeatures *features);
