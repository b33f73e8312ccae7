/* Opens a PCI function through VFIO, reads its configuration space and maps its BARs. */
#include "gpufs/vfio/pci/device.h"

#include <linux/vfio.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

static bool find_region(struct vfio_device *device, unsigned index, struct vfio_region_info *region,
			struct fault *fault)
{
	*region = (struct vfio_region_info){ .argsz = sizeof(*region), .index = index };
	return ioctl(device->fd, VFIO_DEVICE_GET_REGION_INFO, region) == 0 ||
	       refuse(fault, errno, "cannot find region %u: %m", index);
}

static bool enable(struct vfio_device *device, struct fault *fault)
{
	const uint16_t wanted = PCI_COMMAND_MEMORY | PCI_COMMAND_MASTER;
	struct vfio_region_info config;
	uint16_t command;

	if (!find_region(device, VFIO_PCI_CONFIG_REGION_INDEX, &config, fault))
		return false;
	if (pread(device->fd, device->config, sizeof(device->config), config.offset) !=
	    sizeof(device->config))
		return refuse(fault, EIO, "cannot read the configuration space");
	memcpy(&command, device->config + PCI_COMMAND, sizeof(command));
	command |= wanted;
	/* Read back, because a device that cannot master the bus just never answers. */
	if (pwrite(device->fd, &command, sizeof(command), config.offset + PCI_COMMAND) < 0 ||
	    pread(device->fd, &command, sizeof(command), config.offset + PCI_COMMAND) < 0 ||
	    (command & wanted) != wanted)
		return refuse(fault, EIO, "bus mastering cannot be turned on; reset the device");
	return true;
}

int vfio_device_reopen(struct vfio_device *device)
{
	return ioctl(device->iommu.group, VFIO_GROUP_GET_DEVICE_FD, device->address);
}

bool vfio_device_init(struct vfio_device *device, const struct pci_gpu *gpu, struct fault *fault)
{
	*device = (struct vfio_device){ 0 };
	memcpy(device->address, gpu->address, sizeof(device->address));
	if (!iommu_init(&device->iommu, gpu, fault))
		return false;
	device->fd = vfio_device_reopen(device);
	if (device->fd < 0)
		fault_set(fault, errno, "VFIO does not hand out the device: %m");
	else if (enable(device, fault))
		return true;
	fault_prefix(fault, "%s", gpu->address);
	vfio_device_finish(device);
	return false;
}

void vfio_device_finish(struct vfio_device *device)
{
	for (size_t i = 0; i < COUNT_OF(device->bars); i++)
		if (device->bars[i].bytes)
			munmap(device->bars[i].bytes, device->bars[i].size);
	if (device->fd >= 0)
		close(device->fd);
	iommu_finish(&device->iommu);
}

const struct bar *vfio_device_bar(struct vfio_device *device, unsigned index, struct fault *fault)
{
	struct vfio_region_info region;

	if (index >= COUNT_OF(device->bars)) {
		fault_set(fault, EIO, "there is no BAR %u", index);
		return NULL;
	}
	struct bar *bar = &device->bars[index];

	if (bar->bytes)
		return bar;
	if (!find_region(device, VFIO_PCI_BAR0_REGION_INDEX + index, &region, fault))
		return NULL;
	void *bytes = mmap(NULL, region.size, PROT_READ | PROT_WRITE, MAP_SHARED, device->fd,
			   region.offset);

	if (bytes == MAP_FAILED) {
		fault_set(fault, errno, "cannot map BAR %u: %m", index);
		return NULL;
	}
	/* A child may go on as another user. */
	madvise(bytes, region.size, MADV_DONTFORK);
	*bar = (struct bar){ .bytes = bytes, .size = region.size, .offset = region.offset };
	return bar;
}

unsigned vfio_device_capability(const struct vfio_device *device, uint8_t id, unsigned after)
{
	unsigned at = device->config[after ? after + PCI_CAP_LIST_NEXT : PCI_CAPABILITY_LIST] & ~3u;

	/* The count ends a list that loops. */
	for (unsigned left = PCI_CFG_SPACE_SIZE / 4; left && at >= PCI_STD_HEADER_SIZEOF; left--) {
		if (device->config[at + PCI_CAP_LIST_ID] == id)
			return at;
		at = device->config[at + PCI_CAP_LIST_NEXT] & ~3u;
	}
	return 0;
}
