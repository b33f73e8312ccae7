/* One encoded Vulkan command, carried out. Both doors, the ring and the shell, come through here.
 */
#pragma once

#include "gpufs/worker/object.h"
#include "wire/callee.h"

/* Starts as zeroes, and is used again and again. */
struct call {
	struct wire_decoder decoder;
	union wire_args args;
	const struct wire_command *command;
	uint32_t number, flags;
	const uint8_t *bytes; /* the command as it was encoded, until it has run */
	size_t size;
	bool from_shell;
	/* A broken rule is refused even where a driver would let it pass. */
	bool strict;
	/* If set, the thread has nothing more to do. A submit may leave it a queue to wait for. */
	struct queue **claimed;
	int fd; /* goes with the reply, which closes it; -1 if none */
	struct fault fault;
};

#define ARGS(name) struct wire_##name *a = &call->args.name
#define HANDLER(name) void handle_##name(struct call *call)

/* Reads the command at `bytes`. On failure the call is refused, and `command` may be NULL. */
bool call_decode(struct call *call, const uint8_t *bytes, size_t size);
/* Leaves the outcome in args.result and, if that is an error, in `fault`. */
void call_run(struct call *call);
/* For a slow command, call_run is call_driver, which needs no lock, and then this. */
void call_conclude(struct call *call);

/* For handlers. */
COLD void call_refuse(struct call *call, int code, VkResult result, const char *format, ...)
	PRINTF(4);
/* A rule of Vulkan is broken. */
#define call_misuse(call, code, ...) \
	call_refuse(call, code, VK_ERROR_VALIDATION_FAILED_EXT, __VA_ARGS__)

ALWAYS_INLINE bool call_driver(struct call *call)
{
	if (UNLIKELY(!call->command->call(worker.vk, &call->args)))
		call_misuse(call, EOPNOTSUPP,
			    "the device was not made with what this command needs");
	return call->args.result >= 0;
}

/* The object behind the argument at this address; NULL for a null handle. */
ALWAYS_INLINE void *call_object(struct call *call, const void *where)
{
	struct wire_place *place = wire_places_find(&call->decoder.seen, where);

	return place ? place->object : NULL;
}

/* Makes the record of the call's `index`th new object, with the handle that the driver gave. */
void *call_adopt(struct call *call, size_t index, struct pool *parent, size_t extra);
/* Calls the driver and adopts its one new object. NULL if the driver fails. */
void *call_create(struct call *call, size_t extra);
/* Every handle of this type among the arguments. */
#define CALL_EACH(call, wanted, item)                                           \
	for (struct wire_place *item = (call)->decoder.seen.items,              \
			       *item##_end = item + (call)->decoder.seen.count; \
	     item < item##_end; item++)                                         \
		if (item->type == VK_OBJECT_TYPE_##wanted)

int errno_of(VkResult result);
