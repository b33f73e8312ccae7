/* A Venus context on the device, with its rings and blobs. It belongs to one thread. */
#pragma once

#include "gpufs/vfio/request.h"
#include "gpufs/vfio/venus/ring.h"
#include "gpufs/vfio/virtio/aperture.h"
#include "wire/encoder.h"

struct venus_device {
	struct virtio_gpu gpu;
	struct aperture aperture;
	struct venus_capset capset;
};

struct blob {
	struct list link;
	struct range *range;
	uint8_t *bytes; /* in the aperture */
	uint32_t resource;
	uint64_t memory; /* the id of its VkDeviceMemory; 0 for rings and streams */
	uint8_t *copy, *shadow; /* NULL unless the worker has a copy */
};

struct venus_context {
	struct venus_device *device;
	uint32_t id;
	bool dead;
	struct list blobs;
	struct blob *ring_blob;
	struct venus_ring *rings;
	bool started[VENUS_RINGS];
	struct wire_buffer commands;
	uint32_t submissions;
};

bool venus_context_init(struct venus_context *context, struct venus_device *device,
			struct fault *fault);
/* Ends it and its blobs, even if venus_context_init failed. */
void venus_context_finish(struct venus_context *context);

/* Starts a ring, or wakes it. */
void venus_context_notify(struct venus_context *context, unsigned ring);
/* Sets `dead` unless it still answers. */
void venus_context_check(struct venus_context *context);

/* A zeroed blob that the context owns, or NULL. Without `memory`, it is for streams. */
struct blob *venus_context_add_blob(struct venus_context *context, uint64_t size,
				    const struct request_memory *memory);
void venus_context_remove_blob(struct venus_context *context, struct blob *blob);
