/* Asks the daemon for memory, and tells it what the context holds and submits. */
#include "gpufs/worker/objects/account.h"

#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include "gpufs/worker/objects/object.h"

/* The most times over that the worker holds a byte of the device's: copy sharing has a shadow. */
#define COPIES_MAX 3

struct shared_stats *stats;

/* The kernel counts all memory that is private and writable, of which a sanitizer has terabytes. */
static void bound_own_memory(uint64_t reserved)
{
#if !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
	static uint64_t bound = NO_LIMIT;
	uint64_t overhead = stats->overhead_max;
	uint64_t wanted = overhead == NO_LIMIT
				  ? NO_LIMIT
				  : overhead + COPIES_MAX * ROUND_UP(reserved, (uint64_t)16 << 20);
	struct rlimit limit;

	if (wanted == bound || getrlimit(RLIMIT_DATA, &limit) < 0)
		return;
	bound = wanted;
	limit.rlim_cur = MIN(wanted, limit.rlim_max);
	setrlimit(RLIMIT_DATA, &limit);
#endif
}

void account_open(int fd)
{
	void *shared = mmap(NULL, sizeof(*stats), PROT_READ | PROT_WRITE,
			    worker.is_probe ? MAP_PRIVATE | MAP_ANONYMOUS : MAP_SHARED, fd, 0);

	if (shared == MAP_FAILED)
		worker_die("the worker cannot map its shared statistics: %m");
	stats = shared;
	if (worker.is_probe) {
		stats->watched = true;
		stats->memory_max = stats->overhead_max = stats->objects_max = NO_LIMIT;
		return;
	}
	close(fd);
	bound_own_memory(0);
}

uint64_t account_allowance(uint64_t total)
{
	uint32_t seen = eventcount_read(&stats->answered);

	if (stats->memory_max == NO_LIMIT)
		return NO_LIMIT;
	account_publish();
	worker_answer(&(struct answer){ .op = NOTICE_WANT, .attributes.size = total }, NULL);
	while (!eventcount_wait(&stats->answered, seen, WAIT_FOREVER))
		;
	return stats->allowance;
}

bool account_allow(uint64_t bytes, struct fault *fault)
{
	uint64_t total = worker.counters.reserved + MIN(bytes, INT64_MAX);

	if (total > account_allowance(total)) {
		*fault = stats->refusal;
		return false;
	}
	bound_own_memory(total);
	return true;
}

bool account_allow_objects(size_t count, struct fault *fault)
{
	uint64_t most = atomic_load_explicit(&stats->objects_max, memory_order_relaxed);

	return object_index.count + count <= most ||
	       refuse(fault, EDQUOT, "the context has reached the limit of %lu objects", most);
}

void account_started(unsigned queue)
{
	/* Sequentially consistent: the watchdog sees the number, or we see that it sleeps. */
	stats->started[queue] = stats->finished[queue] + 1;
	if (stats->watched)
		return;
	stats->watched = true;
	worker_answer(&(struct answer){ .op = NOTICE_BUSY }, NULL);
}
