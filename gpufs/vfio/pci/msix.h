/* A device's first MSI-X vector, as an eventfd. */
#pragma once

#include "gpufs/vfio/pci/device.h"

#define MSIX_VECTOR 0

/* Returns a descriptor that the caller owns, or -1. */
int msix_open(struct vfio_device *device, struct fault *fault);
/* Returns after an interrupt, or after this long. */
void msix_wait(int interrupt, int milliseconds);
