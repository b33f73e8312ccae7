/* Asks the daemon for memory, and shows a program its limit as the size of the heaps. */
#include "gpufs/worker/account.h"

#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include "gpufs/worker/device.h"
#include "gpufs/worker/handlers.h"
#include "gpufs/worker/memory.h"

/* The most times over that the worker holds a byte of the device's: copy sharing has a shadow. */
#define COPIES_MAX 3

struct meter *meter;

/* The kernel counts the heap and all else that is private and writable. ASan has terabytes. */
static void bound_own_memory(uint64_t reserved)
{
#ifndef __SANITIZE_ADDRESS__
	static uint64_t bound = NO_LIMIT;
	uint64_t overhead = meter->overhead_max;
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
	void *shared = mmap(NULL, sizeof(*meter), PROT_READ | PROT_WRITE,
			    worker.is_probe ? MAP_PRIVATE | MAP_ANONYMOUS : MAP_SHARED, fd, 0);

	if (shared == MAP_FAILED)
		worker_die("the worker cannot map its meter: %m");
	meter = shared;
	if (worker.is_probe) {
		meter->watched = true;
		meter->memory_max = meter->overhead_max = meter->objects_max = NO_LIMIT;
		return;
	}
	close(fd);
	bound_own_memory(0);
}

/* All that the context may hold now. The daemon never waits, so this does not wait long. */
static uint64_t ask_for(uint64_t total)
{
	uint32_t seen = bell_count(&meter->answered);

	if (meter->memory_max == NO_LIMIT)
		return NO_LIMIT;
	account_publish();
	worker_answer(&(struct answer){ .op = NOTICE_WANT, .attributes.size = total }, NULL);
	while (!bell_sleep(&meter->answered, seen, BELL_FOREVER))
		;
	return meter->allowance;
}

bool account_allow(uint64_t bytes, struct fault *fault)
{
	uint64_t total = worker.figures.reserved + MIN(bytes, INT64_MAX);

	if (total > ask_for(total)) {
		*fault = meter->refusal;
		return false;
	}
	bound_own_memory(total);
	return true;
}

bool account_allow_objects(size_t count, struct fault *fault)
{
	uint64_t most = atomic_load_explicit(&meter->objects_max, memory_order_relaxed);

	return object_index.count + count <= most ||
	       refuse(fault, EDQUOT, "the context has reached the limit of %lu objects", most);
}

void account_started(unsigned queue, uint64_t number)
{
	/* Both sequentially consistent: either the daemon sees the number, or we see that it rests.
	 */
	meter->started[queue] = number;
	if (meter->watched)
		return;
	meter->watched = true;
	worker_answer(&(struct answer){ .op = NOTICE_BUSY }, NULL);
}

static void shrink_heaps(VkPhysicalDeviceMemoryProperties *memory)
{
	for (uint32_t i = 0; i < memory->memoryHeapCount; i++)
		memory->memoryHeaps[i].size = MIN(memory->memoryHeaps[i].size, meter->memory_max);
}

HANDLER(GetPhysicalDeviceMemoryProperties)
{
	if (call_driver(call))
		shrink_heaps(call->args.GetPhysicalDeviceMemoryProperties.pMemoryProperties);
}

/* What is left of a heap is the less of what the driver has, and what the limits leave. */
static void fill_budget(VkPhysicalDeviceMemoryBudgetPropertiesEXT *budget, bool from_driver)
{
	const VkPhysicalDeviceMemoryProperties *heaps = &worker.memory;
	uint64_t allowance = ask_for(0), used[VK_MAX_MEMORY_HEAPS] = { 0 };
	uint64_t left = allowance - MIN(allowance, worker.figures.reserved);

	LIST_EACH (struct memory, memory, objects_in(CONTEXT_MEMORY), object.siblings)
		if (!memory->object.base)
			used[heaps->memoryTypes[memory->block.type].heapIndex] += memory->size;
	for (uint32_t i = 0; i < VK_MAX_MEMORY_HEAPS; i++) {
		uint64_t most = MIN(heaps->memoryHeaps[i].size, meter->memory_max);

		if (from_driver)
			most = MIN(most, budget->heapBudget[i]);
		most = MIN(most, used[i] + MIN(left, most));
		budget->heapBudget[i] = i < heaps->memoryHeapCount ? MAX(most, 1) : 0;
		budget->heapUsage[i] = used[i];
	}
}

HANDLER(GetPhysicalDeviceMemoryProperties2)
{
	VkPhysicalDeviceMemoryProperties2 *all =
		call->args.GetPhysicalDeviceMemoryProperties2.pMemoryProperties;
	VkPhysicalDeviceMemoryBudgetPropertiesEXT *budget =
		(void *)CHAINED(all->pNext, PHYSICAL_DEVICE_MEMORY_BUDGET_PROPERTIES_EXT);
	bool from_driver = budget && device_has_extension(VK_EXT_MEMORY_BUDGET_EXTENSION_NAME);

	all->memoryProperties = worker.memory;
	if (from_driver && !call_driver(call))
		return;
	if (budget)
		fill_budget(budget, from_driver);
	shrink_heaps(&all->memoryProperties);
}
