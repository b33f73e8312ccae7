/* One PCI function under VFIO: its configuration space and its BARs. */
#pragma once

#include <linux/pci_regs.h>

#include "gpufs/vfio/pci/iommu.h"

struct bar {
	uint8_t *bytes; /* NULL until it is mapped */
	uint64_t size;
	uint64_t offset; /* in the device's descriptor */
};

struct vfio_device {
	char address[PCI_ADDRESS_MAX];
	struct iommu iommu;
	int fd;
	uint8_t config[PCI_CFG_SPACE_SIZE]; /* as it was at the start */
	struct bar bars[PCI_STD_NUM_BARS];
};

/* Leaves the function answering at its BARs, and allowed to master the bus. */
bool vfio_device_init(struct vfio_device *device, const struct pci_gpu *gpu, struct fault *fault);
void vfio_device_finish(struct vfio_device *device);

/* A further descriptor, which the caller owns. It gives all power over the device. */
int vfio_device_reopen(struct vfio_device *device);
/* Maps a BAR, once. NULL on failure. */
const struct bar *vfio_device_bar(struct vfio_device *device, unsigned index, struct fault *fault);
/* Where in `config` the first capability with this id lies after `after`, which may be 0; or 0. */
unsigned vfio_device_capability(const struct vfio_device *device, uint8_t id, unsigned after);
