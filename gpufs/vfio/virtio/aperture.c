/* Shares out the device's host-memory BAR. */
#include "gpufs/vfio/virtio/aperture.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/random.h>
#include <unistd.h>

#define PAGE 4096

struct place {
	struct range range;
	struct list link; /* in `given` */
};

/* Where no blob is mapped, the BAR forgets what is written. */
static bool is_memory(uint8_t *page)
{
	const uint32_t mark = 0x73667067;
	volatile uint32_t *word = (void *)page;

	*word = mark;
	return *word == mark;
}

/*
 * A reset leaves blobs mapped, but forgets their ids, so nothing can unmap those of a daemon that
 * was killed. They can be emptied, and a new blob hides one that it overlaps.
 */
static void wipe_leftovers(const struct virtio_region *region)
{
	for (uint64_t at = 0; at + PAGE <= region->size;) {
		if (is_memory(region->bytes + at)) {
			memset(region->bytes + at, 0, PAGE);
			at += PAGE;
		} else {
			at = ROUND_UP(at + 1, APERTURE_STEP);
		}
	}
}

bool aperture_init(struct aperture *aperture, struct vfio_device *pci, struct fault *fault)
{
	*aperture = (struct aperture){ .pci = pci, .lock = PTHREAD_MUTEX_INITIALIZER };
	if (!vgpu_find_host_memory(pci, &aperture->region, fault))
		return false;
	if (getrandom(&aperture->lease_base, sizeof(aperture->lease_base), 0) < 0)
		return refuse(fault, errno, "cannot get a random number: %m");
	wipe_leftovers(&aperture->region);
	space_init(&aperture->space, aperture->region.size);
	list_init(&aperture->given);
	return true;
}

void aperture_finish(struct aperture *aperture)
{
	LIST_EACH (struct place, place, &aperture->space.ranges, range.link)
		free(place);
}

/*
 * A program may outlive its context, and go on using what it has mapped. It must not find another
 * context's blob there. So a lent descriptor holds a lock, which the kernel drops with its last
 * copy and last mapping. All VFIO devices share one inode, hence the random base.
 */
static struct flock lease(const struct aperture *aperture, const struct range *range)
{
	return (struct flock){ .l_type = F_WRLCK,
			       .l_whence = SEEK_SET,
			       .l_start = (off_t)(aperture->lease_base / 4 + range->offset),
			       .l_len = 1 };
}

int aperture_lend(struct aperture *aperture, const struct range *range)
{
	struct flock lock = lease(aperture, range);
	int fd = vfio_device_reopen(aperture->pci);

	if (fd < 0 || fcntl(fd, F_OFD_SETLK, &lock) == 0)
		return fd;
	close(fd);
	return -1;
}

static void free_unmapped(struct aperture *aperture)
{
	LIST_EACH (struct place, place, &aperture->given, link) {
		struct flock lock = lease(aperture, &place->range);

		if (fcntl(aperture->pci->fd, F_OFD_GETLK, &lock) == 0 && lock.l_type != F_UNLCK)
			continue;
		list_remove(&place->link);
		space_give(&aperture->space, &place->range);
		free(place);
	}
}

struct range *aperture_take(struct aperture *aperture, uint64_t size)
{
	struct place *place = malloc(sizeof(*place));

	pthread_mutex_lock(&aperture->lock);
	free_unmapped(aperture);
	bool found = place && space_take(&aperture->space, &place->range, size, APERTURE_STEP);

	pthread_mutex_unlock(&aperture->lock);
	if (found)
		return &place->range;
	free(place);
	return NULL;
}

void aperture_give(struct aperture *aperture, struct range *range)
{
	pthread_mutex_lock(&aperture->lock);
	list_append(&aperture->given, &CONTAINER_OF(range, struct place, range)->link);
	pthread_mutex_unlock(&aperture->lock);
}
