/* Describes a device, and finds by a real round trip how its memory can be shared. */
#include "gpufs/worker/probe/probe.h"

#include <sys/mman.h>

#include "gpufs/worker/memory/memory.h"
#include "gpufs/worker/queue/device.h"
#include "gpufs/worker/queue/queue.h"
#include "gpufs/worker/shell/buffer.h"
#include "gpufs/worker/verbs/verbs.h"

#define TRIAL_BYTES 4096

/* The device copies what a client wrote to where the client then reads it. */
static bool copy_arrives(struct buffer *buffer, uint8_t *client)
{
	const size_t half = TRIAL_BYTES / 2;
	VkBufferCopy region = { .srcOffset = 0, .dstOffset = half, .size = half };
	struct fault fault;
	struct pool *pool = (struct pool *)shell_cmdpool_make(NULL, NULL, &fault);
	struct cmdbuf *cmdbuf =
		pool ? (struct cmdbuf *)shell_cmdbuf_make(pool, NULL, &fault) : NULL;

	for (size_t i = 0; i < half; i++)
		client[i] = i % 251 + 1;
	if (!cmdbuf || !record_begin(cmdbuf, 0, &fault) ||
	    !SHELL(&fault, CmdCopyBuffer, HANDLE(cmdbuf), HANDLE(buffer), HANDLE(buffer), 1,
		   &region) ||
	    !record_barrier(cmdbuf, &fault) || !SHELL(&fault, EndCommandBuffer, HANDLE(cmdbuf)) ||
	    !shell_submit(&cmdbuf, 1, &fault))
		return false;
	while (cmdbuf->submissions)
		queues_await(cmdbuf);
	return memcmp(client, client + half, half) == 0;
}

static bool round_trip_works(void)
{
	struct fault fault;

	if (!shell_start(&fault) ||
	    (worker.sharing != SHARING_COPY && !worker.engine->share && !sharing_external_types()))
		return false;
	struct buffer *buffer = (struct buffer *)shell_buffer_make(NULL, "trial", &fault);

	if (!shell_buffer_file_ops.resize(&buffer->object, TRIAL_BYTES, &fault) ||
	    !shell_buffer_ready(buffer, &fault))
		return false;
	struct memory *memory = (struct memory *)buffer->object.base;
	struct block *block = &memory->block;

	if (block_share(block) != VK_SUCCESS)
		return false;
	shadow_range_start(&memory->range, block, 0, TRIAL_BYTES);
	uint8_t *client = mmap(NULL, TRIAL_BYTES, PROT_READ | PROT_WRITE, MAP_SHARED, block->fd,
			       (off_t)block->fd_offset);

	return client != MAP_FAILED && copy_arrives(buffer, client);
}

static bool try_sharing(enum sharing way)
{
	const char *extensions[SHARING_EXTENSIONS_MAX];

	worker.sharing = way;
	if (worker.engine->share && way != (worker.engine->mirror ? SHARING_COPY : SHARING_EXPORT))
		return false;
	for (unsigned count = sharing_extensions(extensions); count;)
		if (!device_has_extension(extensions[--count]))
			return false;
	bool works = round_trip_works();

	device_destroy();
	shell.started = false;
	return works;
}

static void describe(FILE *out)
{
	static const char *const types[] = { "other", "integrated", "discrete", "virtual", "cpu" };
	VkPhysicalDeviceDriverProperties driver = {
		VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DRIVER_PROPERTIES, .driverName = "unknown"
	};
	VkPhysicalDeviceProperties2 all = { VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2,
					    .pNext = &driver };
	VkPhysicalDeviceProperties *device = &worker.properties;
	const uint32_t *groups = device->limits.maxComputeWorkGroupCount;
	uint32_t version = device->apiVersion;
	VkDeviceSize memory = 0;

	if (version >= VK_API_VERSION_1_2)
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
}

void probe_device(FILE *out, const char *sharing)
{
	const char *name = make_printable(worker.properties.deviceName);

	if (worker.properties.apiVersion < VK_API_VERSION_1_1) {
		fprintf(out, "error %s has only Vulkan 1.0; gpufs needs 1.1\n", name);
		return;
	}
	for (enum sharing way = 0; way < SHARING_WAYS; way++) {
		if ((!sharing || strcmp(sharing, sharing_names[way]) == 0) && try_sharing(way)) {
			describe(out);
			return;
		}
	}
	if (sharing)
		fprintf(out, "error %s cannot do sharing=%s; leave that option out\n", name,
			sharing);
	else
		fprintf(out, "error %s does not pass a trial copy; try it with vulkaninfo\n", name);
}
