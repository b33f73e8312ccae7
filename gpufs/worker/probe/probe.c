/* Chooses how a device shares its memory, and writes the report on it. */
#include "gpufs/worker/probe/probe.h"

#include <stdlib.h>

#include "gpufs/worker/extensions/offer.h"
#include "gpufs/worker/memory/sparse.h"
#include "gpufs/worker/probe/trial.h"
#include "gpufs/worker/queue/engine.h"

static void describe(FILE *out)
{
	static const char *const types[] = { "other", "integrated", "discrete", "virtual", "cpu" };
	VkPhysicalDeviceDriverProperties driver = {
		VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DRIVER_PROPERTIES, .driverName = "unknown"
	};
	VkPhysicalDeviceIDProperties ids = { VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_ID_PROPERTIES };
	VkPhysicalDeviceProperties2 all = { VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2,
					    .pNext = &ids };
	VkPhysicalDeviceProperties *device = &worker.properties;
	const uint32_t *groups = device->limits.maxComputeWorkGroupCount;
	uint32_t version = device->apiVersion;
	const char *no_sparse = sparse_why_not();
	VkDeviceSize memory = 0;

	if (version >= VK_API_VERSION_1_2)
		ids.pNext = &driver;
	worker.vk->GetPhysicalDeviceProperties2(worker.engine->physical, &all);
	for (uint32_t i = 0; i < worker.memory.memoryHeapCount; i++)
		if (worker.memory.memoryHeaps[i].flags & VK_MEMORY_HEAP_DEVICE_LOCAL_BIT)
			memory += worker.memory.memoryHeaps[i].size;
	fprintf(out, "name %s\ntype %s\nengine %s\n", make_printable(device->deviceName),
		types[device->deviceType < COUNT_OF(types) ? device->deviceType : 0],
		worker.engine->name);
	fprintf(out, "driver %s%s%s\n", make_printable(driver.driverName),
		*driver.driverInfo ? " " : "", make_printable(driver.driverInfo));
	fprintf(out, "vulkan %u.%u.%u\nsharing %s\n", VK_API_VERSION_MAJOR(version),
		VK_API_VERSION_MINOR(version), VK_API_VERSION_PATCH(version),
		sharing_names[worker.sharing]);
	fprintf(out, "id %04x:%04x\nmemory %lu\nmaxgroups %u %u %u\n", device->vendorID,
		device->deviceID, memory, groups[0], groups[1], groups[2]);
	fprintf(out, "sparse %s%s\n", no_sparse ? "no: " : "yes", no_sparse ?: "");
	fputs("uuid ", out);
	for (size_t i = 0; i < VK_UUID_SIZE; i++)
		fprintf(out, "%02x", ids.deviceUUID[i]);
	fputc('\n', out);
}

static void show_flags(FILE *out, VkMemoryPropertyFlags flags)
{
	static const char *const names[] = {
		"device_local",	   "host_visible",     "host_coherent",
		"host_cached",	   "lazily_allocated", "protected",
		"device_coherent", "device_uncached",  "rdma_capable"
	};
	const char *separator = "";

	for (size_t bit = 0; bit < COUNT_OF(names); bit++) {
		if (flags >> bit & 1) {
			fprintf(out, "%s%s", separator, names[bit]);
			separator = ",";
		}
	}
	if (!*separator)
		fputs("none", out);
}

static void show_way(FILE *out, uint32_t type)
{
	const struct memory_types *types = &memory_types;
	VkMemoryPropertyFlags flags = memory_type_flags(type);

	if (types->withheld >> type & 1)
		fputs("withheld (uncached, and the driver cannot share it)", out);
	else if (!(types->mappable >> type & 1))
		fputs(flags & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT
			      ? "none (the driver can map it, but it is uncached and cannot be shared)"
			      : "none",
		      out);
	else if (types->shared >> type & 1)
		fputs(sharing_names[worker.sharing], out);
	else
		fputs(flags & VK_MEMORY_PROPERTY_HOST_CACHED_BIT
			      ? "copy"
			      : "copy (uncached, so what the device writes comes back slowly)",
		      out);
	if (types->source[type] != type)
		fprintf(out, " (allocated as type %u, which is cached)", types->source[type]);
}

static void describe_memory(FILE *out, uint32_t shared)
{
	const VkPhysicalDeviceMemoryProperties *offered = &memory_types.offered;

	fprintf(out, "[config]\nshared_types %u\n[memory]\n", shared);
	for (uint32_t type = 0; type < offered->memoryTypeCount; type++) {
		fprintf(out, "%u %u ", type, offered->memoryTypes[type].heapIndex);
		show_flags(out, offered->memoryTypes[type].propertyFlags);
		fputc(' ', out);
		show_way(out, type);
		fputc('\n', out);
	}
}

static bool is_allowed(const char *only, enum sharing way)
{
	return !only || strcmp(only, sharing_names[way]) == 0;
}

/*
 * One way serves all types, as a resource can be made for only one. Exported memory is the driver's
 * own, in its usual place, so that is preferred; but to a CPU device a memfd is as good as any.
 */
static bool choose_way(const char *only, bool run, uint32_t *shared)
{
	bool cpu = worker.properties.deviceType == VK_PHYSICAL_DEVICE_TYPE_CPU;
	const enum sharing ways[] = { cpu ? SHARING_IMPORT : SHARING_EXPORT,
				      cpu ? SHARING_EXPORT : SHARING_IMPORT };
	uint32_t mappable = memory_types_with(VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT);
	enum sharing best = SHARING_COPY;

	*shared = 0;
	for (size_t i = 0; i < COUNT_OF(ways) && *shared != mappable; i++) {
		uint32_t passed = is_allowed(only, ways[i]) ? trial_of(ways[i], run) : 0;

		if (__builtin_popcount(passed) > __builtin_popcount(*shared)) {
			*shared = passed;
			best = ways[i];
		}
	}
	if (!*shared && (!is_allowed(only, SHARING_COPY) || !trial_of(SHARING_COPY, run)))
		return false;
	/* Asked for, copying takes every type as it is. */
	if (only && !*shared)
		*shared = mappable;
	worker.sharing = best;
	memory_types_plan(*shared);
	return true;
}

static void probe_device(FILE *out, const char *sharing, bool run_trial)
{
	const char *name = make_printable(worker.properties.deviceName);
	uint32_t shared;

	if (worker.properties.apiVersion < VK_API_VERSION_1_1) {
		fprintf(out, "error %s has only Vulkan 1.0; gpufs needs 1.1\n", name);
	} else if (choose_way(sharing, run_trial, &shared)) {
		describe(out);
		describe_memory(out, shared);
		fputs("[extensions]\n", out);
		offer_show(out);
	} else if (sharing) {
		fprintf(out, "error %s cannot do sharing=%s; leave that option out\n", name,
			sharing);
	} else {
		fprintf(out, "error %s does not pass a trial copy; try it with vulkaninfo\n", name);
	}
}

/* In one piece, as the sandbox's refusals are written to the same socket. */
static void report_device(const char *sharing, bool run_trial)
{
	char *text;
	size_t size;
	FILE *out = must_have(open_memstream(&text, &size));

	probe_device(out, sharing, run_trial);
	fclose(out);
	dprintf(PROTOCOL_FD, "%s\n", (char *)must_have(text));
	free(text);
}

void probe_devices(unsigned first, const char *sharing, bool run_trial)
{
	char key[DEVICE_KEY_BYTES];
	struct fault fault;
	struct engine *engine = engine_open(&application_gpufs, &fault);

	if (!engine)
		dprintf(PROTOCOL_FD, "%s %s\n\n", fault.code == ENODEV ? "unused" : "error",
			fault.text);
	for (unsigned number = first; engine && engine_use(engine, number, key); number++) {
		dprintf(PROTOCOL_FD, "trying %s %s\n\n", key,
			make_printable(worker.properties.deviceName));
		report_device(sharing, run_trial);
	}
	dprintf(PROTOCOL_FD, "done\n\n");
}
