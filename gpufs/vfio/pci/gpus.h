/* The machine's PCI GPUs, as they can be seen without opening them. */
#pragma once

#include "util/fault.h"

#define PCI_GPUS_MAX 64
#define PCI_DEVICES "/sys/bus/pci/devices"
#define PCI_ADDRESS_MAX 20
#define PCI_DRIVER_MAX 64
#define VFIO_DRIVER "vfio-pci"

struct pci_gpu {
	char address[PCI_ADDRESS_MAX]; /* 0000:00:04.0 */
	uint16_t vendor, device;
	char name[160];
	char driver[PCI_DRIVER_MAX]; /* empty if it has none */
	int group; /* its IOMMU group, or -1 */
	bool console;
	uint64_t largest_bar;
};

/* Fills in every GPU, in order of address, and returns their number. For one thread at a time. */
size_t pci_list_gpus(struct pci_gpu gpus[PCI_GPUS_MAX]);
/* The address may lack its domain. */
bool pci_find_gpu(const char *address, struct pci_gpu *gpu, struct fault *fault);
/* The driver of any PCI function; empty if it has none. */
void pci_read_driver(const char *address, char driver[PCI_DRIVER_MAX]);
