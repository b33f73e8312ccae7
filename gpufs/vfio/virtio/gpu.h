/* The commands of virtio-gpu that a 3D context needs (virtio 1.2, section 5.7). */
#pragma once

#include <stdatomic.h>

#include "gpufs/vfio/virtio/queue.h"

#define VGPU_SUBMIT_MAX 2048

struct virtio_gpu {
	struct virtio virtio;
	struct virtqueue control;
	uint32_t capsets;
	_Atomic uint32_t last_context;
	_Atomic uint64_t last_resource;
};

/* The region in which the device maps blobs. */
bool vgpu_find_host_memory(struct vfio_device *pci, struct virtio_region *region,
			   struct fault *fault);

bool vgpu_init(struct virtio_gpu *gpu, struct vfio_device *pci, struct fault *fault);
void vgpu_finish(struct virtio_gpu *gpu);

/* What the device does not fill in is zero. ENOENT if it has no capset with this id. */
bool vgpu_read_capset(struct virtio_gpu *gpu, uint32_t id, void *capset, size_t size,
		      struct fault *fault);

/* Any thread may call these. Each that makes something returns its id, or 0. */
uint32_t vgpu_create_context(struct virtio_gpu *gpu, uint32_t capset);
bool vgpu_destroy_context(struct virtio_gpu *gpu, uint32_t context);
/* True once the commands are on their way to the context; it may not have run them yet. */
bool vgpu_submit(struct virtio_gpu *gpu, uint32_t context, const void *commands, size_t size);

uint32_t vgpu_create_blob(struct virtio_gpu *gpu, uint32_t context, uint64_t blob_id,
			  uint64_t size);
bool vgpu_map_blob(struct virtio_gpu *gpu, uint32_t resource, uint64_t offset);
/* Unmaps it too, which holds up every other command for as long as 100 ms. */
bool vgpu_destroy_blob(struct virtio_gpu *gpu, uint32_t resource);
