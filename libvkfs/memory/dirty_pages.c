/* Has the kernel write-protect mapped pages, lift that by itself at a write, and list those. */
#include "libvkfs/memory/dirty_pages.h"

#include <fcntl.h>
#include <linux/fs.h>
#include <linux/userfaultfd.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "libvkfs/transport/call.h"
#include "libvkfs/transport/stdio_guard.h"

/* Less than this is compared in about the time of a system call. */
#define TRACKED_BYTES_MIN ((size_t)1 << 20)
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
#define SCAN_ONLY_IF_TRACKED 2u
#define PAGE_WRITTEN 2u
#define PROTECT_SHARED (1u << 12)
#define PROTECT_UNPOPULATED (1u << 13)
#define PROTECT_ASYNC (1u << 15)

void dirty_pages_init(struct dirty_pages *dirty_pages, const struct connection *connection)
{
	dirty_pages->connection = connection;
	lock_init(&dirty_pages->lock, LOCK_BLOCKING);
	list_init(&dirty_pages->mappings);
	dirty_pages->faults = dirty_pages->pagemap = -1;
}

void dirty_pages_finish(struct dirty_pages *dirty_pages)
{
	lock_finish(&dirty_pages->lock);
	if (dirty_pages->faults >= 0)
		close(dirty_pages->faults);
	if (dirty_pages->pagemap >= 0)
		close(dirty_pages->pagemap);
}

/* A program's seccomp filter might answer userfaultfd by killing it. */
static bool can_track(struct dirty_pages *dirty_pages)
{
	struct uffdio_api api = { .api = UFFD_API,
				  .features =
					  PROTECT_SHARED | PROTECT_UNPOPULATED | PROTECT_ASYNC };

	if (!dirty_pages->tried && prctl(PR_GET_SECCOMP) == 0) {
		stdio_guard_begin();
		dirty_pages->faults =
			(int)syscall(SYS_userfaultfd, O_CLOEXEC | UFFD_USER_MODE_ONLY);
		if (dirty_pages->faults >= 0 && ioctl(dirty_pages->faults, UFFDIO_API, &api) == 0)
			dirty_pages->pagemap =
				open("/proc/thread-self/pagemap", O_RDONLY | O_CLOEXEC);
		stdio_guard_end();
	}
	dirty_pages->tried = true;
	return dirty_pages->pagemap >= 0;
}

static size_t whole_pages(const struct mapping *mapping)
{
	return ROUND_UP(mapping->size, (size_t)sysconf(_SC_PAGESIZE));
}

static struct scan scan_of(const struct mapping *mapping, uint64_t flags)
{
	uintptr_t start = (uintptr_t)mapping->bytes;

	return (struct scan){ .size = sizeof(struct scan),
			      .flags = flags | SCAN_ONLY_IF_TRACKED,
			      .start = start,
			      .end = start + whole_pages(mapping),
			      .required = PAGE_WRITTEN,
			      .returned = PAGE_WRITTEN };
}

static void tell(const struct mapping *mapping, uint64_t from, uint64_t to)
{
	vkfs_send_ChangedMemoryGPUFS(mapping->memory->connection, HANDLE(mapping->memory), from,
				     MIN(to, mapping->size) - from);
}

void dirty_pages_track(struct dirty_pages *dirty_pages, struct mapping *mapping,
		       struct object *memory)
{
	struct scan protection = scan_of(mapping, SCAN_PROTECT);
	struct uffdio_register range = { .range = { .start = protection.start,
						    .len = whole_pages(mapping) },
					 .mode = UFFDIO_REGISTER_MODE_WP };

	lock_take(&dirty_pages->lock);
	if (mapping->size >= TRACKED_BYTES_MIN && can_track(dirty_pages) &&
	    ioctl(dirty_pages->faults, UFFDIO_REGISTER, &range) == 0 &&
	    ioctl(dirty_pages->pagemap, SCAN, &protection) >= 0) {
		mapping->tracker = dirty_pages;
		mapping->memory = memory;
		list_append(&dirty_pages->mappings, &mapping->link);
		dirty_pages->count++;
		tell(mapping, 0, 0);
	}
	lock_release(&dirty_pages->lock);
}

void dirty_pages_untrack(struct mapping *mapping)
{
	struct dirty_pages *dirty_pages = mapping->tracker;

	if (!dirty_pages || dirty_pages->connection->inherited)
		return;
	lock_take(&dirty_pages->lock);
	list_remove(&mapping->link);
	dirty_pages->count--;
	mapping->tracker = NULL;
	lock_release(&dirty_pages->lock);
}

static void report(const struct dirty_pages *dirty_pages, struct mapping *mapping)
{
	struct scan scan =
		scan_of(mapping, mapping->reports++ % REPORTS_PER_PROTECTION ? 0 : SCAN_PROTECT);
	uintptr_t base = scan.start;
	struct run runs[RUNS_MAX];

	scan.runs = (uintptr_t)runs;
	scan.runs_max = RUNS_MAX;
	for (; scan.start < scan.end; scan.start = scan.walk_end) {
		int count = ioctl(dirty_pages->pagemap, SCAN, &scan);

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
void dirty_pages_report(struct dirty_pages *dirty_pages)
{
	/* A child's scan would be of its parent's pages, and clear what the parent must report. */
	if (!dirty_pages->count || dirty_pages->connection->inherited)
		return;
	lock_take(&dirty_pages->lock);
	LIST_EACH (struct mapping, mapping, &dirty_pages->mappings, link)
		if (mapping->users)
			report(dirty_pages, mapping);
	lock_release(&dirty_pages->lock);
}
