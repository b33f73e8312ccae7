/* The BAR in which the device maps blobs of the host's memory, at places that we pick. */
#pragma once

#include "gpufs/vfio/space.h"
#include "gpufs/vfio/virtio/gpu.h"

/* Every blob starts at a multiple of this. */
#define APERTURE_STEP ((uint64_t)1 << 20)

struct aperture {
	struct vfio_device *pci;
	struct virtio_region region;
	uint64_t lease_base;
	pthread_mutex_t lock;
	struct space space; /* under `lock` */
	struct list given; /* under `lock`: places that are given back, and may still be mapped */
};

/* Zeroes what an earlier driver left mapped. */
bool aperture_init(struct aperture *aperture, struct vfio_device *pci, struct fault *fault);
void aperture_finish(struct aperture *aperture);

/* These are for any thread. A place is the aperture's; NULL if there is no room. */
struct range *aperture_take(struct aperture *aperture, uint64_t size);
void aperture_give(struct aperture *aperture, struct range *range);
/*
 * A descriptor of the whole device, which the caller owns; or -1. The place is not taken again
 * while a copy of this descriptor, or a mapping through one, is left in any process.
 */
int aperture_lend(struct aperture *aperture, const struct range *range);
