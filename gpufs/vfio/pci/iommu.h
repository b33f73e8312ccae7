/* A VFIO container with one group in it, and the memory that its devices may reach. */
#pragma once

#include "gpufs/vfio/pci/gpus.h"

struct iommu {
	int container, group;
	uint64_t next_address;
};

/* Zeroed memory that a device reads and writes at `address`. */
struct dma {
	uint8_t *bytes;
	uint64_t address;
	size_t size;
};

/* Whether an IOMMU stands between this GPU and memory. */
bool iommu_covers(const struct pci_gpu *gpu, struct fault *fault);

bool iommu_init(struct iommu *iommu, const struct pci_gpu *gpu, struct fault *fault);
void iommu_finish(struct iommu *iommu);

bool dma_init(struct dma *dma, struct iommu *iommu, size_t size, struct fault *fault);
/* The device keeps its way to the pages until the container is closed. */
void dma_finish(struct dma *dma);
