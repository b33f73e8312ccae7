/* Keeps the host's copy of a buffer in video memory up to date, and the buffer with it. */
#include "gpufs/worker/shell/host_copy.h"

#include "gpufs/worker/image/buffer_transfer.h"
#include "gpufs/worker/memory/types.h"
#include "gpufs/worker/shell/shell.h"

static struct list copies = LIST_EMPTY(copies);
static call_handler *submit, *submit2;

/* An integrated GPU needs one too, if its only cached memory is not coherent. */
bool host_copy_is_needed(void)
{
	uint32_t cached = memory_types_with(VK_MEMORY_PROPERTY_HOST_CACHED_BIT);

	return worker.properties.deviceType == VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU ||
	       (cached && !(cached & memory_types_with(VK_MEMORY_PROPERTY_HOST_COHERENT_BIT)) &&
		worker.properties.deviceType != VK_PHYSICAL_DEVICE_TYPE_CPU);
}

void host_copy_start(struct host_copy *copy, struct buffer *buffer, uint8_t *bytes,
		     uint8_t *mapping)
{
	*copy = (struct host_copy){ .buffer = buffer, .bytes = bytes, .mapping = mapping };
	host_copy_note_write(copy, 0, buffer->size);
	list_append(&copies, &copy->link);
}

void host_copy_stop(struct host_copy *copy)
{
	if (copy->buffer)
		list_remove(&copy->link);
	*copy = (struct host_copy){ 0 };
}

static bool transfer(struct host_copy *copy, uint64_t from, uint64_t to, enum mirror_way way,
		     struct fault *fault)
{
	return buffer_transfer((struct queue *)shell.queue, copy->buffer->object.wire.handle,
			       copy->bytes, from, MIN(to, copy->buffer->size), way, fault);
}

bool host_copy_refresh(struct host_copy *copy, struct fault *fault)
{
	if (copy->stale && !transfer(copy, 0, UINT64_MAX, MIRROR_TO_CLIENT, fault))
		return false;
	copy->stale = false;
	return true;
}

bool host_copy_read(struct host_copy *copy, const uint8_t **bytes, struct fault *fault)
{
	if (!copy->stale || !copy->mapping || queues_are_idle())
		return host_copy_refresh(copy, fault);
	*bytes = copy->mapping;
	return true;
}

/* The bytes between two writes go up with them, so they have to be current. */
bool host_copy_begin_write(struct host_copy *copy, struct fault *fault)
{
	return copy->mapping || host_copy_refresh(copy, fault);
}

void host_copy_note_write(struct host_copy *copy, uint64_t from, uint64_t to)
{
	if (from >= to)
		return;
	if (copy->mapping) {
		memcpy(copy->mapping + from, copy->bytes + from, to - from);
		return;
	}
	copy->changed_from = copy->changed_to ? MIN(copy->changed_from, from) : from;
	copy->changed_to = MAX(copy->changed_to, to);
}

static bool is_used(const struct call *call, const struct buffer *buffer)
{
	CALL_EACH (call, COMMAND_BUFFER, ref) {
		const struct cmdbuf *cmdbuf = (const struct cmdbuf *)ref->object;

		if (cmdbuf->has_secondaries || cmdbuf_uses(cmdbuf, &buffer->object))
			return true;
	}
	return false;
}

static void handle_submit(struct call *call)
{
	LIST_EACH (struct host_copy, copy, &copies, link) {
		if (!is_used(call, copy->buffer))
			continue;
		if (!transfer(copy, copy->changed_from, copy->changed_to, MIRROR_TO_DEVICE,
			      &call->fault)) {
			call->args.result = VK_ERROR_UNKNOWN;
			return;
		}
		copy->changed_from = copy->changed_to = 0;
		copy->stale = true;
	}
	(call->number == WIRE_QueueSubmit ? submit : submit2)(call);
}

void host_copy_register(void)
{
	submit = call_set_handler(WIRE_QueueSubmit, handle_submit);
	submit2 = call_set_handler(WIRE_QueueSubmit2, handle_submit);
}
