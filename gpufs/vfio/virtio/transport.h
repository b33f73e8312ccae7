/* A virtio device on PCI: its registers, features and status (virtio 1.2, sections 3.1 and 4.1). */
#pragma once

#include <linux/virtio_pci.h>

#include "gpufs/vfio/pci/device.h"

/* A part of a BAR. */
struct virtio_region {
	uint8_t *bytes;
	uint64_t size;
	uint64_t offset; /* in the VFIO device's descriptor */
};

struct virtio {
	struct vfio_device *pci;
	volatile struct virtio_pci_common_cfg *common;
	struct virtio_region notify;
	uint32_t notify_step;
};

/* Finds the region of a VIRTIO_PCI_CAP_ type. The id counts only for shared memory. */
bool virtio_find_region(struct vfio_device *pci, uint8_t type, uint8_t id, size_t least,
			struct virtio_region *region, struct fault *fault);

/* Resets the device, and tells it that it has a driver. */
bool virtio_init(struct virtio *virtio, struct vfio_device *pci, struct fault *fault);
uint64_t virtio_features(struct virtio *virtio);
/* Takes these of the device's features, and those that VFIO needs. */
bool virtio_accept(struct virtio *virtio, uint64_t features, struct fault *fault);
/* Once the queues are set up. */
void virtio_start(struct virtio *virtio);
/* When this is true, the device has let go of its queues. */
bool virtio_reset(struct virtio *virtio);
