/* Opens a GPU's IOMMU group in a VFIO container, and maps memory for it. */
#include "gpufs/vfio/pci/iommu.h"

#include <dirent.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/vfio.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#define CONTAINER "/dev/vfio/vfio"
/* Clear of address 0, and of the window for interrupts just below 4 GiB. */
#define FIRST_ADDRESS ((uint64_t)1 << 28)
/* The workers of a daemon that was killed take a moment to follow it. */
#define BUSY_TRIES 60
#define BUSY_PAUSE_MICROSECONDS 50000

bool iommu_covers(const struct pci_gpu *gpu, struct fault *fault)
{
	return gpu->group >= 0 ||
	       refuse(fault, ENODEV,
		      "%s is behind no IOMMU; turn on VT-d or AMD-Vi in the firmware, or give the virtual machine one, and boot with intel_iommu=on",
		      gpu->address);
}

static bool open_group(struct iommu *iommu, const struct pci_gpu *gpu, struct fault *fault)
{
	char path[32];

	snprintf(path, sizeof(path), "/dev/vfio/%d", gpu->group);
	for (int tries = BUSY_TRIES; (iommu->group = open(path, O_RDWR | O_CLOEXEC)) < 0; tries--) {
		if (errno == EACCES || errno == EPERM)
			return refuse(
				fault, EACCES,
				"%s: no permission to open %s; as root, run: gpubind -o %u %s",
				gpu->address, path, geteuid(), gpu->address);
		if (errno != EBUSY)
			return refuse(fault, errno, "%s: cannot open %s: %m", gpu->address, path);
		if (!tries)
			return refuse(
				fault, EBUSY,
				"%s is in use; end the gpufs or virtual machine that has it, and the programs that still map its memory",
				gpu->address);
		usleep(BUSY_PAUSE_MICROSECONDS);
	}
	return true;
}

/* The drivers that the kernel lets share a group with VFIO, since they do no DMA. */
static bool is_harmless(const char *driver)
{
	return !*driver || !strcmp(driver, VFIO_DRIVER) || !strcmp(driver, "pci-stub") ||
	       !strcmp(driver, "pcieport");
}

static bool check_viable(struct iommu *iommu, const struct pci_gpu *gpu, struct fault *fault)
{
	struct vfio_group_status status = { .argsz = sizeof(status) };
	char path[PATH_MAX], driver[PCI_DRIVER_MAX];

	if (ioctl(iommu->group, VFIO_GROUP_GET_STATUS, &status) == 0 &&
	    (status.flags & VFIO_GROUP_FLAGS_VIABLE))
		return true;
	snprintf(path, sizeof(path), "/sys/kernel/iommu_groups/%d/devices", gpu->group);
	fault_set(fault, EBUSY, "%s: IOMMU group %d is not viable; unbind the other devices in %s",
		  gpu->address, gpu->group, path);
	DIR *members = opendir(path);

	for (struct dirent *member; members && (member = readdir(members));) {
		pci_read_driver(member->d_name, driver);
		if (!is_harmless(driver))
			fault_set(
				fault, EBUSY,
				"%s: IOMMU group %d is not viable, as %s in it is bound to %s; run: echo %s > /sys/bus/pci/drivers/%s/unbind",
				gpu->address, gpu->group, member->d_name, driver, member->d_name,
				driver);
	}
	if (members)
		closedir(members);
	return false;
}

static bool join_container(struct iommu *iommu, const struct pci_gpu *gpu, struct fault *fault)
{
	iommu->container = open(CONTAINER, O_RDWR | O_CLOEXEC);
	if (iommu->container < 0 && errno == EACCES)
		return refuse(fault, EACCES,
			      "no permission to open " CONTAINER
			      "; as root, run: chmod 666 " CONTAINER);
	if (iommu->container < 0)
		return refuse(fault, errno, "cannot open " CONTAINER ": %m; run: modprobe vfio");
	if (ioctl(iommu->container, VFIO_GET_API_VERSION) != VFIO_API_VERSION ||
	    ioctl(iommu->container, VFIO_CHECK_EXTENSION, VFIO_TYPE1v2_IOMMU) != 1)
		return refuse(fault, ENOTSUP,
			      "VFIO has no type 1 IOMMU; run: modprobe vfio_iommu_type1");
	if (ioctl(iommu->group, VFIO_GROUP_SET_CONTAINER, &iommu->container) < 0)
		return refuse(fault, errno, "%s: cannot put IOMMU group %d in a container: %m",
			      gpu->address, gpu->group);
	if (ioctl(iommu->container, VFIO_SET_IOMMU, VFIO_TYPE1v2_IOMMU) == 0)
		return true;
	if (errno == EPERM)
		return refuse(
			fault, EPERM,
			"%s: the IOMMU does not remap interrupts; turn that on in the firmware, or give QEMU's IOMMU intremap=on",
			gpu->address);
	return refuse(fault, errno, "%s: cannot set up the IOMMU: %m", gpu->address);
}

bool iommu_init(struct iommu *iommu, const struct pci_gpu *gpu, struct fault *fault)
{
	*iommu = (struct iommu){ .container = -1, .group = -1, .next_address = FIRST_ADDRESS };
	if (open_group(iommu, gpu, fault) && check_viable(iommu, gpu, fault) &&
	    join_container(iommu, gpu, fault))
		return true;
	iommu_finish(iommu);
	return false;
}

void iommu_finish(struct iommu *iommu)
{
	if (iommu->group >= 0)
		close(iommu->group);
	if (iommu->container >= 0)
		close(iommu->container);
}

bool dma_init(struct dma *dma, struct iommu *iommu, size_t size, struct fault *fault)
{
	size = ROUND_UP(size, (size_t)getpagesize());
	void *bytes = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);

	if (bytes == MAP_FAILED)
		return refuse(fault, errno, "cannot allocate %zu bytes for the device: %m", size);
	/* A child may go on as another user. */
	madvise(bytes, size, MADV_DONTFORK);
	*dma = (struct dma){ .bytes = bytes, .address = iommu->next_address, .size = size };

	struct vfio_iommu_type1_dma_map map = {
		.argsz = sizeof(map),
		.flags = VFIO_DMA_MAP_FLAG_READ | VFIO_DMA_MAP_FLAG_WRITE,
		.vaddr = (uintptr_t)bytes,
		.iova = dma->address,
		.size = size,
	};
	struct rlimit limit;

	if (ioctl(iommu->container, VFIO_IOMMU_MAP_DMA, &map) == 0) {
		iommu->next_address += size;
		return true;
	}
	if (errno == ENOMEM && !getrlimit(RLIMIT_MEMLOCK, &limit) &&
	    limit.rlim_cur != RLIM_INFINITY)
		fault_set(
			fault, ENOMEM,
			"cannot lock %zu KiB for the device, as RLIMIT_MEMLOCK is %zu KiB; raise it with ulimit -l, or LimitMEMLOCK= in a service",
			size >> 10, (size_t)limit.rlim_cur >> 10);
	else
		fault_set(fault, errno, "cannot map memory for the device: %m");
	dma_finish(dma);
	return false;
}

void dma_finish(struct dma *dma)
{
	munmap(dma->bytes, dma->size);
}
