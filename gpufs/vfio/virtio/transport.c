/* Finds a virtio device's registers by its PCI capabilities, and takes it through its start. */
#include "gpufs/vfio/virtio/transport.h"

#include <linux/virtio_config.h>
#include <unistd.h>

#define RESET_MILLISECONDS 5000

/* Any of the capabilities, each of which begins as the plain one does. */
union capability {
	struct virtio_pci_cap plain;
	struct virtio_pci_cap64 wide;
	struct virtio_pci_notify_cap notify;
};

static bool find_capability(struct vfio_device *pci, uint8_t type, uint8_t id,
			    union capability *found)
{
	unsigned at = 0;

	for (unsigned left = PCI_CFG_SPACE_SIZE / sizeof(found->plain);
	     left && (at = vfio_device_capability(pci, PCI_CAP_ID_VNDR, at)); left--) {
		memset(found, 0, sizeof(*found));
		memcpy(found, pci->config + at, MIN(sizeof(*found), sizeof(pci->config) - at));
		if (found->plain.cfg_type == type &&
		    (type != VIRTIO_PCI_CAP_SHARED_MEMORY_CFG || found->plain.id == id))
			return true;
	}
	return false;
}

bool virtio_find_region(struct vfio_device *pci, uint8_t type, uint8_t id, size_t least,
			struct virtio_region *region, struct fault *fault)
{
	union capability found;

	if (!find_capability(pci, type, id, &found))
		return refuse(fault, ENODEV, "the device has no virtio region of type %u", type);
	const struct bar *bar = vfio_device_bar(pci, found.plain.bar, fault);
	uint64_t offset = found.plain.offset, size = found.plain.length;

	if (!bar)
		return false;
	if (type == VIRTIO_PCI_CAP_SHARED_MEMORY_CFG) {
		offset |= (uint64_t)found.wide.offset_hi << 32;
		size |= (uint64_t)found.wide.length_hi << 32;
	}
	if (size < least || size > bar->size || offset > bar->size - size)
		return refuse(fault, EIO, "the virtio region of type %u has a wrong size", type);
	*region = (struct virtio_region){ .bytes = bar->bytes + offset,
					  .size = size,
					  .offset = bar->offset + offset };
	return true;
}

bool virtio_reset(struct virtio *virtio)
{
	virtio->common->device_status = 0;
	for (int left = RESET_MILLISECONDS; left && virtio->common->device_status; left--)
		usleep(1000);
	return !virtio->common->device_status;
}

bool virtio_init(struct virtio *virtio, struct vfio_device *pci, struct fault *fault)
{
	struct virtio_region common;
	union capability notify;

	if (!virtio_find_region(pci, VIRTIO_PCI_CAP_COMMON_CFG, 0, sizeof(*virtio->common), &common,
				fault) ||
	    !virtio_find_region(pci, VIRTIO_PCI_CAP_NOTIFY_CFG, 0, sizeof(uint16_t),
				&virtio->notify, fault) ||
	    !find_capability(pci, VIRTIO_PCI_CAP_NOTIFY_CFG, 0, &notify))
		return false;
	virtio->pci = pci;
	virtio->common = (void *)common.bytes;
	virtio->notify_step = notify.notify.notify_off_multiplier;
	if (!virtio_reset(virtio))
		return refuse(fault, ETIMEDOUT, "the device does not reset; restart the machine");
	virtio->common->device_status = VIRTIO_CONFIG_S_ACKNOWLEDGE;
	virtio->common->device_status |= VIRTIO_CONFIG_S_DRIVER;
	return true;
}

uint64_t virtio_features(struct virtio *virtio)
{
	uint64_t features = 0;

	for (uint32_t half = 0; half < 2; half++) {
		virtio->common->device_feature_select = half;
		features |= (uint64_t)virtio->common->device_feature << (32 * half);
	}
	return features;
}

bool virtio_accept(struct virtio *virtio, uint64_t features, struct fault *fault)
{
	/* Without ACCESS_PLATFORM the device takes our addresses as physical ones, and hangs. */
	const uint64_t needed = 1ull << VIRTIO_F_VERSION_1 | 1ull << VIRTIO_F_ACCESS_PLATFORM;

	if ((virtio_features(virtio) & needed) != needed)
		return refuse(
			fault, ENOTSUP,
			"the device bypasses the IOMMU; give it iommu_platform=on,disable-legacy=on in QEMU");
	for (uint32_t half = 0; half < 2; half++) {
		virtio->common->guest_feature_select = half;
		virtio->common->guest_feature = (features | needed) >> (32 * half);
	}
	virtio->common->device_status |= VIRTIO_CONFIG_S_FEATURES_OK;
	return (virtio->common->device_status & VIRTIO_CONFIG_S_FEATURES_OK) ||
	       refuse(fault, ENOTSUP, "the device refuses features that it offers");
}

void virtio_start(struct virtio *virtio)
{
	virtio->common->device_status |= VIRTIO_CONFIG_S_DRIVER_OK;
}
