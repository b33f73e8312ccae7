/* Finds the machine's PCI GPUs, with libpciaccess and sysfs. */
#include "gpufs/vfio/pci/gpus.h"

#include <glob.h>
#include <limits.h>
#include <pciaccess.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>
#include <unistd.h>

#define CLASS_DISPLAY 0x030000
#define CLASS_MASK 0xff0000

/* The last part of what one of a function's links points to; empty if there is no such link. */
static void read_link(const char *address, const char *link, char *name, size_t size)
{
	char path[PATH_MAX], target[PATH_MAX] = "";

	snprintf(path, sizeof(path), PCI_DEVICES "/%s/%s", address, link);
	const char *slash =
		readlink(path, target, sizeof(target) - 1) > 0 ? strrchr(target, '/') : NULL;

	snprintf(name, size, "%s", slash ? slash + 1 : "");
}

void pci_read_driver(const char *address, char driver[PCI_DRIVER_MAX])
{
	read_link(address, "driver", driver, PCI_DRIVER_MAX);
}

/* The kernel's console is on the first framebuffer. Virtio puts a device of its own in between. */
static bool has_first_framebuffer(const char *address)
{
	char pattern[PATH_MAX];
	glob_t found;

	snprintf(pattern, sizeof(pattern), PCI_DEVICES "/%s/{,virtio*/}graphics/fb0", address);
	bool has = glob(pattern, GLOB_BRACE, NULL, &found) == 0;

	globfree(&found);
	return has;
}

static void describe(struct pci_device *device, struct pci_gpu *gpu)
{
	const char *vendor = pci_device_get_vendor_name(device);
	const char *model = pci_device_get_device_name(device);
	char group[16];

	*gpu = (struct pci_gpu){ .vendor = device->vendor_id, .device = device->device_id };
	snprintf(gpu->address, sizeof(gpu->address), "%04x:%02x:%02x.%x", device->domain,
		 device->bus, device->dev, device->func);
	snprintf(gpu->name, sizeof(gpu->name), "%.60s%s%.80s%s%04x:%04x", vendor ?: "",
		 vendor ? " " : "", model ?: "", model ? " " : "", gpu->vendor, gpu->device);
	pci_read_driver(gpu->address, gpu->driver);
	read_link(gpu->address, "iommu_group", group, sizeof(group));
	gpu->group = *group ? (int)strtol(group, NULL, 10) : -1;
	gpu->console = pci_device_is_boot_vga(device) || has_first_framebuffer(gpu->address);
	if (pci_device_probe(device) == 0)
		for (size_t i = 0; i < COUNT_OF(device->regions); i++)
			gpu->largest_bar = MAX(gpu->largest_bar, device->regions[i].size);
}

static int by_address(const void *a, const void *b)
{
	return strcmp(((const struct pci_gpu *)a)->address, ((const struct pci_gpu *)b)->address);
}

size_t pci_list_gpus(struct pci_gpu gpus[PCI_GPUS_MAX])
{
	const struct pci_id_match displays = {
		.vendor_id = PCI_MATCH_ANY,
		.device_id = PCI_MATCH_ANY,
		.subvendor_id = PCI_MATCH_ANY,
		.subdevice_id = PCI_MATCH_ANY,
		.device_class = CLASS_DISPLAY,
		.device_class_mask = CLASS_MASK,
	};
	size_t count = 0;

	/* It fails on a machine with no PCI bus, which has no PCI GPU either. */
	if (pci_system_init() != 0)
		return 0;
	struct pci_device_iterator *iterator = pci_id_match_iterator_create(&displays);

	for (struct pci_device *device;
	     count < PCI_GPUS_MAX && (device = pci_device_next(iterator));)
		describe(device, &gpus[count++]);
	pci_iterator_destroy(iterator);
	pci_system_cleanup();
	qsort(gpus, count, sizeof(*gpus), by_address);
	return count;
}

bool pci_find_gpu(const char *address, struct pci_gpu *gpu, struct fault *fault)
{
	struct pci_gpu gpus[PCI_GPUS_MAX];
	size_t count = pci_list_gpus(gpus);
	char full[PCI_ADDRESS_MAX];

	snprintf(full, sizeof(full), "%s%s", strlen(address) == strlen("00:00.0") ? "0000:" : "",
		 address);
	for (size_t i = 0; i < count; i++) {
		if (strcasecmp(gpus[i].address, full) == 0) {
			*gpu = gpus[i];
			return true;
		}
	}
	return refuse(fault, ENODEV,
		      "there is no GPU at PCI address %s; to list them, run: gpubind", address);
}
