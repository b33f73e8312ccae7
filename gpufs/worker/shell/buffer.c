/* Makes a Vulkan buffer behave as a plain file. */
#include "gpufs/worker/shell/buffer.h"

#include <sys/mman.h>

#include "gpufs/worker/memory/memory.h"
#include "gpufs/worker/objects/account.h"
#include "gpufs/worker/shell/host_copy.h"
#include "gpufs/worker/shell/shell.h"

#define ROOM_MIN ((size_t)64 << 10)
#define HUGE_BYTES_MIN ((size_t)4 << 20)
#define LOCAL VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT
#define COHERENT VK_MEMORY_PROPERTY_HOST_COHERENT_BIT
/* Without a resizable BAR, only 256 MiB of video memory can be mapped, for all programs. */
#define MAPPED_PARTS_OF_HEAP 16
#define USAGE                                                                      \
	(VK_BUFFER_USAGE_STORAGE_BUFFER_BIT | VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT | \
	 VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT |     \
	 VK_BUFFER_USAGE_VERTEX_BUFFER_BIT | VK_BUFFER_USAGE_INDEX_BUFFER_BIT |    \
	 VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT)

struct staging {
	struct buffer *buffer;
	uint8_t *bytes; /* a mapping of its own, or on the device perhaps its memory's */
	uint64_t mapped; /* the size of its own mapping, or 0 */
	struct host_copy copy;
	uint64_t room; /* on the device, the size that it has there */
	uint64_t zeroes_from; /* no byte from here on has been written */
	uint64_t counted; /* in the context's counters, while it is not on the device */
	struct list unsettled;
	/* Earlier handles, which a set may still name but not use. See `destroy_deferred`. */
	VkBuffer *retired;
	size_t retired_count;
};

static struct list unsettled = LIST_EMPTY(unsettled);
static void (*finish_buffer)(struct object *object); /* what any buffer needs */

static bool is_on_device(const struct buffer *buffer)
{
	return buffer->object.wire.handle;
}

static void recount(struct buffer *buffer)
{
	uint64_t now = is_on_device(buffer) || buffer->object.dead ? 0 : buffer->size;

	worker.counters.memory += now - staging_of(buffer)->counted;
	worker.counters.reserved += now - staging_of(buffer)->counted;
	staging_of(buffer)->counted = now;
}

struct object *shell_buffer_make(struct pool *none, const char *name, struct fault *fault)
{
	struct buffer *buffer = object_new(VK_OBJECT_TYPE_BUFFER, 0, NULL, 0);

	buffer->usage = USAGE;
	buffer->private = NEW(struct staging, 1);
	staging_of(buffer)->buffer = buffer;
	list_init(&staging_of(buffer)->unsettled);
	object_name(&buffer->object, name);
	return &buffer->object;
}

static void destroy_retired(struct staging *staging)
{
	while (staging->retired_count)
		worker.vk->DestroyBuffer(worker.device, staging->retired[--staging->retired_count],
					 NULL);
}

static void drop_bytes(struct buffer *buffer)
{
	struct staging *staging = staging_of(buffer);

	list_remove(&staging->unsettled);
	host_copy_stop(&staging->copy);
	if (staging->mapped)
		munmap(staging->bytes, staging->mapped);
	staging->mapped = 0;
	if (!is_on_device(buffer))
		return;
	staging->retired = must_have(
		reallocarray(staging->retired, staging->retired_count + 1, sizeof(VkBuffer)));
	staging->retired[staging->retired_count++] = buffer->object.wire.handle;
	if (buffer->object.references == 1)
		destroy_retired(staging);
	buffer->object.wire.handle = NULL;
	object_destroy(buffer->object.base);
	object_set_base(&buffer->object, NULL);
	object_change(&buffer->object, "changed size");
}

static void shell_buffer_end(struct object *object)
{
	struct buffer *buffer = (struct buffer *)object;

	if (!staging_of(buffer))
		return;
	drop_bytes(buffer);
	recount(buffer);
}

static void shell_buffer_finish(struct object *object)
{
	struct staging *staging = staging_of((struct buffer *)object);

	finish_buffer(object);
	if (!staging)
		return;
	destroy_retired(staging);
	free(staging->retired);
	free(staging);
}

/* Leaves the bytes in ordinary memory, with at least this much room. */
static bool stage(struct buffer *buffer, uint64_t size, struct fault *fault)
{
	struct staging *staging = staging_of(buffer);
	uint64_t room = ROUND_UP(MAX(size + size / 2, 1),
				 size < HUGE_BYTES_MIN ? ROOM_MIN : HUGE_BYTES_MIN);
	bool grows = staging->bytes && !is_on_device(buffer);
	uint8_t *bytes = grows ? mremap(staging->bytes, staging->room, room, MREMAP_MAYMOVE)
			       : mmap(NULL, room, PROT_READ | PROT_WRITE,
				      MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	if (bytes == MAP_FAILED)
		return refuse(fault, ENOMEM, "there is no memory for %lu bytes", size);
	/* A fault for each small page would take longer than all the copying. */
	if (size >= HUGE_BYTES_MIN)
		madvise(bytes, room, MADV_HUGEPAGE);
	if (staging->bytes && !grows) {
		memcpy(bytes, staging->bytes, buffer->size);
		staging->zeroes_from = buffer->size;
		drop_bytes(buffer);
	}
	staging->bytes = bytes;
	staging->room = staging->mapped = room;
	staging->zeroes_from = MIN(staging->zeroes_from, room);
	recount(buffer);
	return true;
}

/* Bytes from the old size to `filled_from` read as zeroes afterwards. */
static bool set_size(struct buffer *buffer, uint64_t size, uint64_t filled_from,
		     struct fault *fault)
{
	struct staging *staging = staging_of(buffer);
	bool shrinks = !is_on_device(buffer) && size < buffer->size && staging->room > ROOM_MIN;

	if (size > shell.buffer_bytes_max)
		return refuse(fault, EFBIG, "a buffer of this device has at most %lu bytes",
			      shell.buffer_bytes_max);
	if (is_on_device(buffer) && !shell_expect_unused(&buffer->object, fault))
		return false;
	if (size > buffer->size && !account_allow(size - buffer->size, fault))
		return false;
	/* cp truncates first, and then nothing is worth fetching. */
	staging->copy.stale &= size > 0;
	if (!host_copy_refresh(&staging->copy, fault))
		return false;
	if ((size > staging->room || shrinks) && !stage(buffer, size, fault))
		return false;
	uint64_t stale_to = MIN(filled_from, staging->zeroes_from);

	if (stale_to > buffer->size)
		memset(staging->bytes + buffer->size, 0, stale_to - buffer->size);
	host_copy_note_write(&staging->copy, buffer->size, size);
	buffer->size = size;
	list_remove(&staging->unsettled);
	if (is_on_device(buffer) && size != staging->room)
		list_append(&unsettled, &staging->unsettled);
	recount(buffer);
	return true;
}

void shell_buffers_settle(void)
{
	struct fault fault;

	LIST_EACH (struct staging, staging, &unsettled, unsettled)
		if (!stage(staging->buffer, staging->buffer->size, &fault))
			worker_die("%s: %s", path_of(&staging->buffer->object).text, fault.text);
}

static bool resize(struct object *object, uint64_t size, struct fault *fault)
{
	struct buffer *buffer = (struct buffer *)object;

	return size == buffer->size || set_size(buffer, size, size, fault);
}

static bool write_bytes(struct object *object, uint64_t offset, const void *bytes, size_t size,
			struct fault *fault)
{
	struct buffer *buffer = (struct buffer *)object;
	struct staging *staging = staging_of(buffer);

	if (!host_copy_begin_write(&staging->copy, fault))
		return false;
	if (offset + size > buffer->size && !set_size(buffer, offset + size, offset, fault))
		return false;
	memcpy(staging->bytes + offset, bytes, size);
	host_copy_note_write(&staging->copy, offset, offset + size);
	staging->zeroes_from = MAX(staging->zeroes_from, offset + size);
	return true;
}

static bool read_bytes(struct object *object, const uint8_t **bytes, uint64_t *size,
		       struct fault *fault)
{
	struct staging *staging = staging_of((struct buffer *)object);

	*size = ((struct buffer *)object)->size;
	if (bytes)
		*bytes = staging->bytes;
	return !bytes || host_copy_read(&staging->copy, bytes, fault);
}

const struct file_ops shell_buffer_file_ops = { .bytes = read_bytes,
						.write = write_bytes,
						.resize = resize };

/* With no host copy it has to be cached, as cat reads it and uncached reads are very slow. */
static uint32_t choose_type(const VkMemoryRequirements *needs, bool may_map)
{
	uint32_t allowed = needs->memoryTypeBits;

	if (!host_copy_is_needed())
		return choose_memory_type(allowed, COHERENT, VK_MEMORY_PROPERTY_HOST_CACHED_BIT);
	uint32_t local = choose_memory_type(allowed, 0, LOCAL);
	uint32_t mapped = choose_memory_type(allowed, LOCAL | COHERENT, 0);

	if (!may_map || mapped == UINT32_MAX)
		return local;
	uint32_t heap = worker.memory.memoryTypes[mapped].heapIndex;
	bool is_small = needs->size <= worker.memory.memoryHeaps[heap].size / MAPPED_PARTS_OF_HEAP;

	return is_small || heap == worker.memory.memoryTypes[local].heapIndex ? mapped : local;
}

static VkResult give_memory(VkBuffer handle, struct memory **memory, struct fault *fault)
{
	VkMemoryRequirements needs;

	worker.vk->GetBufferMemoryRequirements(worker.device, handle, &needs);
	VkMemoryAllocateInfo info = { VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
				      .allocationSize = needs.size,
				      .memoryTypeIndex = choose_type(&needs, true) };
	VkResult result = memory_allocate(0, &info, BLOCK_FOR_WORKER, -1, memory, fault);

	if (result != VK_SUCCESS && choose_type(&needs, false) != info.memoryTypeIndex) {
		info.memoryTypeIndex = choose_type(&needs, false);
		result = memory_allocate(0, &info, BLOCK_FOR_WORKER, -1, memory, fault);
	}
	if (result != VK_SUCCESS)
		return result;
	if (!host_copy_is_needed()) {
		if (!memory_bytes(*memory))
			return VK_ERROR_MEMORY_MAP_FAILED;
		shadow_range_start(&(*memory)->range, &(*memory)->block, 0, needs.size);
	}
	return worker.vk->BindBufferMemory(worker.device, handle, (*memory)->object.wire.handle, 0);
}

bool shell_buffer_ready(struct buffer *buffer, struct fault *fault)
{
	VkBufferCreateInfo info = { VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = buffer->size,
				    .usage = USAGE };
	struct staging *staging = staging_of(buffer);
	struct memory *memory = NULL;
	VkBuffer handle = VK_NULL_HANDLE;

	if (!staging && (!buffer->object.base || object_missing_part(&buffer->object)))
		return refuse(fault, EINVAL, "%s is bound to no memory",
			      path_of(&buffer->object).text);
	if (!staging || is_on_device(buffer))
		return true;
	if (!buffer->size)
		return refuse(fault, EINVAL, "%s is empty; give it a size with cp or truncate",
			      path_of(&buffer->object).text);
	fault_set(fault, ENOMEM, "the device has no memory for the %lu bytes of %s", buffer->size,
		  path_of(&buffer->object).text);
	/* The bytes are moving, and do not count twice. */
	worker.counters.reserved -= staging->counted;
	bool made = worker.vk->CreateBuffer(worker.device, &info, NULL, &handle) == VK_SUCCESS &&
		    give_memory(handle, &memory, fault) == VK_SUCCESS;

	worker.counters.reserved += staging->counted;
	if (!made) {
		worker.vk->DestroyBuffer(worker.device, handle, NULL);
		if (memory)
			object_destroy(&memory->object);
		return false;
	}
	if (host_copy_is_needed()) {
		host_copy_start(&staging->copy, buffer, staging->bytes,
				memory_type_flags(memory->block.type) & COHERENT
					? memory_bytes(memory)
					: NULL);
	} else {
		memcpy(memory_bytes(memory), staging->bytes, buffer->size);
		drop_bytes(buffer);
		staging->bytes = memory_bytes(memory);
	}
	staging->room = staging->zeroes_from = buffer->size;
	buffer->object.wire.handle = handle;
	object_set_base(&buffer->object, &memory->object);
	object_change(&buffer->object, "changed size");
	recount(buffer);
	return true;
}

struct buffer *shell_ready_buffer(const char *name, struct fault *fault)
{
	struct buffer *buffer =
		shell_start(fault) ? shell_find(CONTEXT_BUFFERS, name, fault) : NULL;

	return buffer && shell_buffer_ready(buffer, fault) ? buffer : NULL;
}

void shell_buffer_register(void)
{
	finish_buffer = class_of(VK_OBJECT_TYPE_BUFFER)->finish;
	class_of(VK_OBJECT_TYPE_BUFFER)->end = shell_buffer_end;
	class_of(VK_OBJECT_TYPE_BUFFER)->finish = shell_buffer_finish;
}
