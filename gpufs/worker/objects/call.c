/* Decodes a Vulkan command, and gives it to its handler or straight to the driver. */
#include "gpufs/worker/objects/call.h"

#include "gpufs/worker/objects/account.h"
#include "wire/text/print.h"

const struct call_observer *_Atomic call_observer;

static call_handler *handlers[WIRE_SLOTS];

call_handler *call_set_handler(uint32_t number, call_handler *handler)
{
	call_handler *former = handlers[WIRE_SLOT(number)];

	handlers[WIRE_SLOT(number)] = handler;
	return former;
}

int errno_of(VkResult result)
{
	switch (result) {
	case VK_ERROR_OUT_OF_HOST_MEMORY:
	case VK_ERROR_OUT_OF_DEVICE_MEMORY:
	case VK_ERROR_TOO_MANY_OBJECTS:
		return ENOMEM;
	case VK_ERROR_OUT_OF_POOL_MEMORY:
	case VK_ERROR_FRAGMENTED_POOL:
		return ENOSPC;
	default:
		return EIO;
	}
}

void call_refuse(struct call *call, int code, VkResult result, const char *format, ...)
{
	va_list args;

	call->args.result = result;
	va_start(args, format);
	fault_vset(&call->fault, code, format, args);
	va_end(args);
}

bool call_decode(struct call *call, const uint8_t *bytes, size_t size)
{
	struct wire_decoder *d = &call->decoder;

	wire_decoder_begin(d, bytes, size);
	d->objects = &object_index;
	const uint8_t *header = wire_consume(d, 8);

	call->number = wire_load32(header);
	call->flags = wire_load32(header + 4);
	call->command = wire_command(call->number);
	call->args.result = VK_SUCCESS;
	call->fault.code = 0;
	call->fd = call->given_fd = -1;
	if (call->command)
		call->command->get(d, &call->args);
	else
		wire_fail(d, "there is no command %u", call->number);
	call->bytes = bytes;
	call->size = d->at - bytes;
	if (d->failed)
		call_misuse(call, EINVAL, "%s", d->why);
	else if (d->made.count && !account_allow_objects(d->made.count, &call->fault))
		call->args.result = VK_ERROR_OUT_OF_HOST_MEMORY;
	return call->args.result == VK_SUCCESS;
}

void *call_adopt(struct call *call, size_t index, struct pool *parent, size_t extra)
{
	struct wire_ref *ref = &call->decoder.made.items[index];
	struct object *object = object_new(ref->type, ref->id, parent, extra);

	memcpy(&object->wire.handle, ref->where, sizeof(void *));
	ref->object = &object->wire;
	return object;
}

void *call_create(struct call *call, size_t extra)
{
	return call_driver(call) ? call_adopt(call, 0, NULL, extra) : NULL;
}

static void explain(struct call *call)
{
	VkResult result = call->args.result;

	if (call->fault.code)
		return;
	fault_set(&call->fault, errno_of(result), "the driver gave %s%s", wire_result_name(result),
		  result == VK_ERROR_OUT_OF_HOST_MEMORY ? worker_memory_limit() : "");
	if (result == VK_ERROR_DEVICE_LOST)
		worker_lose("%s: %s", call->command->name, call->fault.text);
}

void call_conclude(struct call *call)
{
	handlers[WIRE_SLOT(call->number)](call);
	if (call->args.result < 0)
		explain(call);
}

void call_run(struct call *call)
{
	const struct wire_refs *seen = &call->decoder.seen;
	call_handler *handler = handlers[WIRE_SLOT(call->number)];
	unsigned traits = call->command->traits;

	if (UNLIKELY(traits & WIRE_BLOCKING)) {
		call_driver(call);
		call_conclude(call);
	} else if (handler) {
		handler(call);
	} else if (traits & WIRE_DESTROYS) {
		if (seen->count == 2)
			object_destroy((struct object *)seen->items[1].object);
	} else if (call->decoder.made.count) {
		call_create(call, 0);
	} else {
		call_driver(call);
	}
	if (UNLIKELY(call->args.result < 0))
		explain(call);
}
