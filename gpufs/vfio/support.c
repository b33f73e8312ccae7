/* Decides, without opening it, whether the vfio engine can drive a GPU. */
#include "gpufs/vfio/support.h"

#include "gpufs/vfio/pci/iommu.h"

#define VENDOR_VIRTIO 0x1af4
#define DEVICE_VIRTIO_GPU 0x1050
/* Venus needs a BAR for host memory. A virtio-gpu's other BARs are all smaller than this. */
#define HOST_MEMORY_LEAST ((uint64_t)32 << 20)

bool vfio_refuse_plain(const struct pci_gpu *gpu, struct fault *fault)
{
	return refuse(
		fault, ENOTSUP,
		"%s (%s) is a virtio-gpu without Venus; in QEMU, make it virtio-gpu-gl-pci,venus=on,blob=on,hostmem=2G, or use -o engine=host",
		gpu->address, gpu->name);
}

bool vfio_drives(const struct pci_gpu *gpu, struct fault *fault)
{
	if (gpu->vendor != VENDOR_VIRTIO || gpu->device != DEVICE_VIRTIO_GPU)
		return refuse(
			fault, ENOTSUP,
			"%s (%s) is not a virtio-gpu, the one GPU that engine=vfio drives; leave it to its own driver, and use -o engine=host",
			gpu->address, gpu->name);
	return gpu->largest_bar >= HOST_MEMORY_LEAST || vfio_refuse_plain(gpu, fault);
}

bool vfio_is_ready(const struct pci_gpu *gpu, struct fault *fault)
{
	if (!vfio_drives(gpu, fault) || !iommu_covers(gpu, fault))
		return false;
	return strcmp(gpu->driver, VFIO_DRIVER) == 0 ||
	       refuse(fault, EBUSY, "%s is bound to %s; run: gpubind %s", gpu->address,
		      *gpu->driver ? gpu->driver : "no driver", gpu->address);
}

size_t vfio_find(const char *address, struct pci_gpu gpus[PCI_GPUS_MAX], struct fault *fault)
{
	if (address)
		return pci_find_gpu(address, gpus, fault) && vfio_is_ready(gpus, fault);
	size_t count = pci_list_gpus(gpus), ready = 0;
	struct fault nearest = { 0 }, why;

	for (size_t i = 0; i < count; i++) {
		if (vfio_is_ready(&gpus[i], &why))
			gpus[ready++] = gpus[i];
		else if (!nearest.code || (nearest.code == ENOTSUP && why.code != ENOTSUP))
			nearest = why;
	}
	if (!count)
		fault_set(fault, ENODEV, "this machine has no PCI GPU; use -o engine=host");
	else if (!ready)
		*fault = nearest;
	return ready;
}
