/* Tries a way of sharing on each memory type. */
#include "gpufs/worker/probe/trial.h"

#include <sys/mman.h>
#include <unistd.h>

#include "gpufs/worker/memory/memory.h"
#include "gpufs/worker/queue/device.h"
#include "gpufs/worker/queue/queue.h"
#include "gpufs/worker/shell/buffer.h"
#include "gpufs/worker/verbs/verbs.h"

#define HALF_BYTES ((size_t)2048)
#define TRIAL_BYTES (2 * HALF_BYTES)
/* Allocating these needs a feature, and they are otherwise like the types without them. */
#define AMD_COHERENCE \
	(VK_MEMORY_PROPERTY_DEVICE_COHERENT_BIT_AMD | VK_MEMORY_PROPERTY_DEVICE_UNCACHED_BIT_AMD)

static const VkBufferCreateInfo buffer_info = { VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
						.size = TRIAL_BYTES,
						.usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT |
							 VK_BUFFER_USAGE_TRANSFER_DST_BIT };

static uint32_t importable_types(void)
{
	VkPhysicalDeviceExternalMemoryHostPropertiesEXT host = {
		VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTERNAL_MEMORY_HOST_PROPERTIES_EXT
	};
	VkPhysicalDeviceProperties2 properties = { VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2,
						   .pNext = &host };
	VkMemoryHostPointerPropertiesEXT pointer = {
		VK_STRUCTURE_TYPE_MEMORY_HOST_POINTER_PROPERTIES_EXT
	};
	size_t size = getpagesize();
	void *page = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);

	if (page == MAP_FAILED)
		return 0;
	worker.vk->GetPhysicalDeviceProperties2(worker.engine->physical, &properties);
	if (host.minImportedHostPointerAlignment <= size)
		worker.vk->GetMemoryHostPointerProperties(
			worker.device, device_sharing.handle_types, page, &pointer);
	munmap(page, size);
	/* ANV says yes for every type, and the pages stay in system memory whatever it is. */
	for (uint32_t type = 0; type < worker.memory.memoryTypeCount; type++)
		if (memory_type_is_video(type))
			pointer.memoryTypeBits &= ~(1u << type);
	return pointer.memoryTypeBits;
}

/* The types that the driver says the way works for. */
static uint32_t candidates(void)
{
	if (!device_sharing.handle_types)
		return memory_types.mappable;
	if (!sharing_handle_for_buffer(&buffer_info))
		return 0;
	return memory_types.mappable &
	       (worker.sharing == SHARING_IMPORT ? importable_types() : ~0u);
}

/* From the first half of `shared` to `own`, and from there to the second half. */
static bool run_copies(struct buffer *shared, struct buffer *own)
{
	VkBufferCopy out = { .size = HALF_BYTES };
	VkBufferCopy back = { .dstOffset = HALF_BYTES, .size = HALF_BYTES };
	struct fault fault;
	struct pool *pool = (struct pool *)shell_cmdpool_make(NULL, NULL, &fault);
	struct cmdbuf *cmdbuf =
		pool ? (struct cmdbuf *)shell_cmdbuf_make(pool, NULL, &fault) : NULL;

	if (!cmdbuf || !record_begin(cmdbuf, 0, &fault) ||
	    !SHELL(&fault, CmdCopyBuffer, HANDLE(cmdbuf), HANDLE(shared), HANDLE(own), 1, &out) ||
	    !record_barrier(cmdbuf, &fault) ||
	    !SHELL(&fault, CmdCopyBuffer, HANDLE(cmdbuf), HANDLE(own), HANDLE(shared), 1, &back) ||
	    !record_barrier(cmdbuf, &fault) || !SHELL(&fault, EndCommandBuffer, HANDLE(cmdbuf)) ||
	    !shell_submit(&cmdbuf, 1, &fault))
		return false;
	while (cmdbuf->submissions)
		queues_await(cmdbuf);
	return true;
}

/* Uncached memory is not read back: the device has seen the client's bytes, in the same pages. */
static bool bytes_arrive(struct buffer *shared, struct memory *memory, uint8_t *client)
{
	uint8_t pattern[HALF_BYTES];
	const uint8_t *arrived;
	struct fault fault;
	uint64_t size;
	struct buffer *own = (struct buffer *)shell_buffer_make(NULL, NULL, &fault);

	for (size_t i = 0; i < HALF_BYTES; i++)
		pattern[i] = (i + memory->block.type) % 251 + 1;
	if (!shell_buffer_file_ops.resize(&own->object, HALF_BYTES, &fault) ||
	    !shell_buffer_ready(own, &fault) || block_share(&memory->block) != VK_SUCCESS)
		return false;
	shadow_range_start(&memory->range, &memory->block, 0, TRIAL_BYTES);
	memcpy(client, pattern, HALF_BYTES);
	block_sync(&memory->block, 0, HALF_BYTES, MIRROR_TO_DEVICE);
	if (!run_copies(shared, own) ||
	    !shell_buffer_file_ops.bytes(&own->object, &arrived, &size, &fault) ||
	    memcmp(arrived, pattern, HALF_BYTES) != 0)
		return false;
	block_sync(&memory->block, HALF_BYTES, HALF_BYTES, MIRROR_TO_CLIENT);
	return !(memory_type_flags(memory->block.type) & VK_MEMORY_PROPERTY_HOST_CACHED_BIT) ||
	       memcmp(client + HALF_BYTES, pattern, HALF_BYTES) == 0;
}

static uint8_t *map_as_client(struct memory *memory)
{
	uint64_t offset;
	int fd;

	if (block_export(&memory->block, &fd, &offset) != VK_SUCCESS)
		return MAP_FAILED;
	void *bytes =
		mmap(NULL, TRIAL_BYTES, PROT_READ | PROT_WRITE, MAP_SHARED, fd, (off_t)offset);

	close(fd);
	return bytes;
}

/* A type that takes no ordinary buffer, such as one for descriptor buffers, is only mapped. */
static bool type_works(uint32_t type, bool run)
{
	VkBuffer buffer = FRESH;
	VkDeviceMemory memory = FRESH;
	struct fault fault;

	if (!SHELL(&fault, CreateBuffer, DEVICE, &buffer_info, NULL, &buffer))
		return false;
	VkMemoryRequirements needs = resource_requirements(shell_made(buffer));
	VkMemoryAllocateInfo info = { VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
				      .allocationSize = needs.size, .memoryTypeIndex = type };

	if (!SHELL(&fault, AllocateMemory, DEVICE, &info, NULL, &memory))
		return false;
	uint8_t *client = map_as_client(shell_made(memory));

	if (client == MAP_FAILED)
		return false;
	bool works = !run || !(needs.memoryTypeBits >> type & 1) ||
		     (SHELL(&fault, BindBufferMemory, DEVICE, buffer, memory, 0) &&
		      bytes_arrive(shell_made(buffer), shell_made(memory), client));

	munmap(client, TRIAL_BYTES);
	return works;
}

static bool is_like_one_of(uint32_t type, uint32_t others)
{
	const VkMemoryType *all = worker.memory.memoryTypes;

	for (; others; others &= others - 1)
		if (all[__builtin_ctz(others)].heapIndex == all[type].heapIndex &&
		    all[__builtin_ctz(others)].propertyFlags ==
			    (all[type].propertyFlags & ~AMD_COHERENCE))
			return true;
	return false;
}

/* Copying does not depend on the type, so one is tried, and a cached one if there is any. */
static uint32_t try_types(bool run)
{
	uint32_t left = candidates(), passed = 0;

	if (worker.sharing == SHARING_COPY && left)
		left = 1u << choose_memory_type(left, 0, VK_MEMORY_PROPERTY_HOST_CACHED_BIT);
	for (; left; left &= left - 1) {
		uint32_t type = __builtin_ctz(left);

		if (memory_type_flags(type) & AMD_COHERENCE ? is_like_one_of(type, passed)
							    : type_works(type, run))
			passed |= 1u << type;
	}
	return passed;
}

uint32_t trial_of(enum sharing way, bool run)
{
	const char *extensions[SHARING_EXTENSIONS_MAX];
	struct fault fault;

	worker.sharing = way;
	if (worker.engine->share && way != (worker.engine->mirror ? SHARING_COPY : SHARING_EXPORT))
		return 0;
	for (unsigned count = sharing_extensions(extensions); count;)
		if (!device_has_extension(extensions[--count]))
			return 0;
	memory_types_plan(~0u);
	uint32_t passed = shell_start(&fault) ? try_types(run) : 0;

	device_destroy();
	shell.started = false;
	return passed;
}
