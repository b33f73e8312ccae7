/* Has the kernel write-protect mapped pages, lift that by itself at a write, and list those. */
#include "libvkfs/changes.h"

#include <fcntl.h>
#include <linux/fs.h>
#include <linux/userfaultfd.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "libvkfs/call.h"
#include "libvkfs/device.h"

/* Less than this is compared in about the time of a system call. */
#define FOLLOWED_BYTES_MIN ((size_t)1 << 20)
/* A fault costs as much as comparing its page many times, and most pages are written again. */
#define REPORTS_PER_PROTECTION 64
#define RUNS_MAX 64

/* From Linux 6.7's linux/fs.h and linux/userfaultfd.h, which Debian 12 lacks. */
struct scan {
	uint64_t size, flags, start, end, walk_end, runs, runs_max, pages_max;
	uint64_t inverted, required, any_of, returned;
};

struct run {
	uint64_t start, end, categories;
};

#define SCAN _IOWR('f', 16, struct scan)
#define SCAN_PROTECT 1u
#define SCAN_ONLY_IF_FOLLOWED 2u
#define PAGE_WRITTEN 2u
#define PROTECT_SHARED (1u << 12)
#define PROTECT_UNPOPULATED (1u << 13)
#define PROTECT_ASYNC (1u << 15)

void changes_init(struct changes *changes)
{
	pthread_mutex_init(&changes->lock, NULL);
	list_init(&changes->mappings);
	changes->faults = changes->pagemap = -1;
}

void changes_finish(struct changes *changes)
{
	if (changes->faults >= 0)
		close(changes->faults);
	if (changes->pagemap >= 0)
		close(changes->pagemap);
}

/* A program's seccomp filter might answer userfaultfd by killing it. */
static bool can_follow(struct changes *changes)
{
	struct uffdio_api api = { UFFD_API, PROTECT_SHARED | PROTECT_UNPOPULATED | PROTECT_ASYNC };

	if (!changes->tried && prctl(PR_GET_SECCOMP) == 0) {
		changes->faults = (int)syscall(SYS_userfaultfd, O_CLOEXEC | UFFD_USER_MODE_ONLY);
		if (changes->faults >= 0 && ioctl(changes->faults, UFFDIO_API, &api) == 0)
			changes->pagemap = open("/proc/self/pagemap", O_RDONLY | O_CLOEXEC);
	}
	changes->tried = true;
	return changes->pagemap >= 0;
}

static size_t whole_pages(const struct mapping *mapping)
{
	return ROUND_UP(mapping->size, (size_t)sysconf(_SC_PAGESIZE));
}

static struct scan scan_of(const struct mapping *mapping, uint64_t flags)
{
	uintptr_t start = (uintptr_t)mapping->bytes;

	return (struct scan){ sizeof(struct scan),
			      flags | SCAN_ONLY_IF_FOLLOWED,
			      start,
			      start + whole_pages(mapping),
			      .required = PAGE_WRITTEN,
			      .returned = PAGE_WRITTEN };
}

static void tell(const struct mapping *mapping, uint64_t from, uint64_t to)
{
	vkfs_send_ChangedMemoryGPUFS(mapping->followed->link, HANDLE(mapping->followed), from,
				     MIN(to, mapping->size) - from);
}

void changes_follow(struct mapping *mapping, struct object *memory)
{
	struct changes *changes = &device_of(memory)->changes;
	struct scan protection = scan_of(mapping, SCAN_PROTECT);
	struct uffdio_register range = { { protection.start, whole_pages(mapping) },
					 UFFDIO_REGISTER_MODE_WP };

	pthread_mutex_lock(&changes->lock);
	if (mapping->size >= FOLLOWED_BYTES_MIN && can_follow(changes) &&
	    ioctl(changes->faults, UFFDIO_REGISTER, &range) == 0 &&
	    ioctl(changes->pagemap, SCAN, &protection) >= 0) {
		mapping->followed = memory;
		list_append(&changes->mappings, &mapping->link);
		changes->count++;
		tell(mapping, 0, 0);
	}
	pthread_mutex_unlock(&changes->lock);
}

void changes_forget(struct mapping *mapping)
{
	if (!mapping->followed)
		return;
	struct changes *changes = &device_of(mapping->followed)->changes;

	pthread_mutex_lock(&changes->lock);
	list_remove(&mapping->link);
	changes->count--;
	mapping->followed = NULL;
	pthread_mutex_unlock(&changes->lock);
}

static void report(const struct changes *changes, struct mapping *mapping)
{
	struct scan scan =
		scan_of(mapping, mapping->reports++ % REPORTS_PER_PROTECTION ? 0 : SCAN_PROTECT);
	uintptr_t base = scan.start;
	struct run runs[RUNS_MAX];

	scan.runs = (uintptr_t)runs;
	scan.runs_max = RUNS_MAX;
	for (; scan.start < scan.end; scan.start = scan.walk_end) {
		int count = ioctl(changes->pagemap, SCAN, &scan);

		/* The program may have closed our descriptors. */
		if (count < 0 || scan.walk_end <= scan.start) {
			tell(mapping, 0, mapping->size);
			return;
		}
		for (int i = 0; i < count; i++)
			tell(mapping, runs[i].start - base, runs[i].end - base);
	}
}

/* With the lock held throughout, no thread's submit overtakes the report of its own writes. */
void changes_report(struct changes *changes)
{
	if (!changes->count)
		return;
	pthread_mutex_lock(&changes->lock);
	LIST_EACH (struct mapping, mapping, &changes->mappings, link)
		if (mapping->users)
			report(changes, mapping);
	pthread_mutex_unlock(&changes->lock);
}
