/* One check of one GPU. It runs in a process of its own, which a driver may crash or hang. */
#pragma once

#include <vulkan/vulkan_core.h>

#include "util/fault.h"

#define FAMILIES_MAX 32
#define UUID_TEXT_BYTES (2 * VK_UUID_SIZE + 1)

/* As the GPU's info file has them. */
struct identity {
	char name[VK_MAX_PHYSICAL_DEVICE_NAME_SIZE];
	char uuid[UUID_TEXT_BYTES];
};

struct description {
	VkPhysicalDeviceMemoryProperties memory;
	uint32_t family_count;
	VkQueueFamilyProperties families[FAMILIES_MAX];
};

enum verdict {
	VERDICT_FAILED,
	VERDICT_HOLDS,
	VERDICT_INAPPLICABLE,
};

enum bandwidth {
	BANDWIDTH_WRITE,
	BANDWIDTH_DEVICE,
	BANDWIDTH_READ,
	BANDWIDTHS,
};

struct outcome {
	enum verdict verdict;
	struct fault why; /* unless it holds */
	double bandwidths[BANDWIDTHS]; /* in GB/s */
	struct description description;
};

struct device;

struct check {
	/* Returns only if the check holds. `index` is a memory type or a queue family. */
	void (*run)(struct device *device, uint32_t index, struct outcome *outcome);
	uint32_t index;
	const struct identity *gpu;
	bool direct; /* on the driver alone */
	uint64_t deadline; /* by clock_now */
};

struct outcome check_run(const struct check *check);
/* Ends the check's process. */
_Noreturn void check_end(enum verdict verdict, const char *format, ...) PRINTF(2);

void check_memory(struct device *device, uint32_t type, struct outcome *outcome);
void check_family(struct device *device, uint32_t family, struct outcome *outcome);
void check_compute(struct device *device, uint32_t unused, struct outcome *outcome);
void check_draw(struct device *device, uint32_t unused, struct outcome *outcome);
