/* Carries out one encoded Vulkan command. Those from the ring and from ctl files all come here. */
#pragma once

#include "gpufs/worker/objects/object.h"
#include "wire/callee.h"

/* Starts as zeroes, and is used again and again. */
struct call {
	struct wire_decoder decoder;
	union wire_args args;
	const struct wire_command *command;
	uint32_t number, flags;
	const uint8_t *bytes; /* the command as it was encoded, until it has run */
	size_t size;
	bool is_local; /* it was encoded in this process, and did not come over the ring */
	/* A broken rule is refused even where a driver would let it pass. */
	bool strict;
	/* If set, the thread has nothing more to do. A submit may leave it a queue to wait for. */
	struct queue **claimed;
	uint64_t position; /* on the ring */
	int given_fd; /* came with the command, and is closed unless a handler takes it; -1 if none
		       */
	int fd; /* goes with the reply, which closes it; -1 if none */
	struct fault fault;
};

/*
 * Does what a command needs beyond being passed to the driver. A blocking command's handler runs
 * after the driver has returned, and each must have one. Any other calls the driver itself.
 */
typedef void call_handler(struct call *call);

/* Before any other thread starts. Returns the one that it replaces, for the new one to call. */
call_handler *call_set_handler(uint32_t number, call_handler *handler);
#define SET_HANDLER(name) call_set_handler(WIRE_##name, handle_##name)

/* Is shown every command. All three need the context's lock. */
struct call_observer {
	void (*run)(struct call *call); /* in place of call_run */
	void (*before_blocking)(struct call *call); /* for one that another thread will run */
	void (*flush)(void); /* no more commands are waiting */
};

/* NULL while nobody observes, so that a command pays for one test. */
extern const struct call_observer *_Atomic call_observer;

/* Reads the command at `bytes`. On failure the call is refused, and `command` may be NULL. */
bool call_decode(struct call *call, const uint8_t *bytes, size_t size);
/* Leaves the outcome in args.result and, if that is an error, in `fault`. */
void call_run(struct call *call);
/* For a blocking command, call_run is call_driver, which needs no lock, and then this. */
void call_conclude(struct call *call);

ALWAYS_INLINE void call_run_observed(struct call *call)
{
	const struct call_observer *observer =
		atomic_load_explicit(&call_observer, memory_order_relaxed);

	if (UNLIKELY(observer))
		observer->run(call);
	else
		call_run(call);
}

/* For handlers. */
static inline int call_take_fd(struct call *call)
{
	int fd = call->given_fd;

	call->given_fd = -1;
	return fd;
}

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
	struct wire_ref *ref = wire_refs_find(&call->decoder.seen, where);

	return ref ? ref->object : NULL;
}

/* Makes the record of the call's `index`th new object, with the handle that the driver gave. */
void *call_adopt(struct call *call, size_t index, struct pool *parent, size_t extra);
/* Calls the driver and adopts its one new object. NULL if the driver fails. */
void *call_create(struct call *call, size_t extra);
/* Every handle of this type among the arguments. */
#define CALL_EACH(call, wanted, item)                                         \
	for (struct wire_ref *item = (call)->decoder.seen.items,              \
			     *item##_end = item + (call)->decoder.seen.count; \
	     item < item##_end; item++)                                       \
		if (item->type == VK_OBJECT_TYPE_##wanted)

int errno_of(VkResult result);
