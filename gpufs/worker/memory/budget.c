/* Shows a program its memory types, with its limit as the size and the budget of the heaps. */
#include "gpufs/worker/memory/memory.h"
#include "gpufs/worker/objects/account.h"

static void offer(VkPhysicalDeviceMemoryProperties *memory)
{
	*memory = memory_types.offered;
	for (uint32_t i = 0; i < memory->memoryHeapCount; i++)
		memory->memoryHeaps[i].size = MIN(memory->memoryHeaps[i].size, stats->memory_max);
}

static void handle_GetPhysicalDeviceMemoryProperties(struct call *call)
{
	offer(call->args.GetPhysicalDeviceMemoryProperties.pMemoryProperties);
}

/* What is left of a heap is the less of what the driver has, and what the limits leave. */
static void fill_budget(VkPhysicalDeviceMemoryBudgetPropertiesEXT *budget, bool from_driver)
{
	const VkPhysicalDeviceMemoryProperties *heaps = &worker.memory;
	uint64_t allowance = account_allowance(0), used[VK_MAX_MEMORY_HEAPS] = { 0 };
	uint64_t left = allowance - MIN(allowance, worker.counters.reserved);

	LIST_EACH (struct memory, memory, objects_in(CONTEXT_MEMORY), object.siblings)
		if (!memory->object.base)
			used[heaps->memoryTypes[memory->block.type].heapIndex] +=
				memory_reserved(memory);
	for (uint32_t i = 0; i < VK_MAX_MEMORY_HEAPS; i++) {
		uint64_t most = MIN(heaps->memoryHeaps[i].size, stats->memory_max);

		if (from_driver)
			most = MIN(most, budget->heapBudget[i]);
		most = MIN(most, used[i] + MIN(left, most));
		budget->heapBudget[i] = i < heaps->memoryHeapCount ? MAX(most, 1) : 0;
		budget->heapUsage[i] = used[i];
	}
}

static void handle_GetPhysicalDeviceMemoryProperties2(struct call *call)
{
	VkPhysicalDeviceMemoryProperties2 *all =
		call->args.GetPhysicalDeviceMemoryProperties2.pMemoryProperties;
	VkPhysicalDeviceMemoryBudgetPropertiesEXT *budget =
		(void *)CHAINED(all->pNext, PHYSICAL_DEVICE_MEMORY_BUDGET_PROPERTIES_EXT);
	bool from_driver = budget && device_has_extension(VK_EXT_MEMORY_BUDGET_EXTENSION_NAME);

	if (from_driver && !call_driver(call))
		return;
	if (budget)
		fill_budget(budget, from_driver);
	offer(&all->memoryProperties);
}

void budget_register(void)
{
	SET_HANDLER(GetPhysicalDeviceMemoryProperties);
	SET_HANDLER(GetPhysicalDeviceMemoryProperties2);
}
