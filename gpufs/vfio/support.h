/* Which PCI GPUs the vfio engine drives. Each refusal says what to do. */
#pragma once

#include "gpufs/vfio/pci/gpus.h"

/* Whether we drive this kind. Only opening it shows that the host has Venus turned on. */
bool vfio_drives(const struct pci_gpu *gpu, struct fault *fault);
/* Whether it is also behind an IOMMU, and bound to vfio-pci. */
bool vfio_is_ready(const struct pci_gpu *gpu, struct fault *fault);
/* The refusal of a virtio-gpu that has no Venus. */
bool vfio_refuse_plain(const struct pci_gpu *gpu, struct fault *fault);

/*
 * The GPU at this address, or with NULL every GPU, that is ready. Returns their number. If that is
 * 0, the fault says why, for the GPU that came nearest.
 */
size_t vfio_find(const char *address, struct pci_gpu gpus[PCI_GPUS_MAX], struct fault *fault);
