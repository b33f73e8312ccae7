/* Has VFIO count a device's MSI-X interrupts in an eventfd. */
#include "gpufs/vfio/pci/msix.h"

#include <linux/vfio.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>
#include <unistd.h>

int msix_open(struct vfio_device *device, struct fault *fault)
{
	union {
		struct vfio_irq_set set;
		uint8_t room[sizeof(struct vfio_irq_set) + sizeof(int)];
	} request = { .set = {
			      .argsz = sizeof(request),
			      .flags = VFIO_IRQ_SET_DATA_EVENTFD | VFIO_IRQ_SET_ACTION_TRIGGER,
			      .index = VFIO_PCI_MSIX_IRQ_INDEX,
			      .start = MSIX_VECTOR,
			      .count = 1,
		      } };
	int interrupt = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);

	memcpy(request.room + sizeof(request.set), &interrupt, sizeof(interrupt));
	if (interrupt >= 0 && ioctl(device->fd, VFIO_DEVICE_SET_IRQS, &request) == 0)
		return interrupt;
	fault_set(fault, errno, "cannot turn on MSI-X: %m");
	if (interrupt >= 0)
		close(interrupt);
	return -1;
}

void msix_wait(int interrupt, int milliseconds)
{
	struct pollfd wanted = { interrupt, POLLIN };
	eventfd_t count;

	if (poll(&wanted, 1, milliseconds) > 0)
		eventfd_read(interrupt, &count);
}
