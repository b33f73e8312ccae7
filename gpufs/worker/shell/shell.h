/* The shell's door: it encodes Vulkan commands, and hands them to the decoder that the ring uses.
 */
#pragma once

#include "gpufs/common/message.h"
#include "gpufs/worker/call.h"
#include "gpufs/worker/label.h"
#include "wire/core.h"

struct shell {
	bool started;
	struct wire_core core; /* what the device was made with */
	VkDeviceSize buffer_bytes_max;
	uint32_t family;
	struct object *queue;
};

extern struct shell shell;

/* Makes the device if need be. Refuses in a program's context. */
bool shell_start(struct fault *fault);

struct wire_encoder *shell_begin(void);
bool shell_end(struct fault *fault);

/* Runs vkNAME. Objects stand for their handles: see HANDLE and FRESH. */
#define SHELL(fault, name, ...) (wire_put_##name(shell_begin(), 0, __VA_ARGS__), shell_end(fault))
#define HANDLE(object) ((void *)(object))
#define DEVICE HANDLE(worker.device_object)
/* A handle for an object that a command is to make. It lasts as long as the block. */
#define FRESH HANDLE(&((struct wire_handle){ .id = object_new_id() }))

/* The object that was made for a FRESH handle. */
static inline void *shell_made(const void *handle)
{
	return object_find(((const struct wire_handle *)handle)->id);
}

/* Finds NAME, or POOL/NAME, in a directory. The directory's own name may come first. */
void *shell_find(enum context_file directory, const char *path, struct fault *fault);
/* The same in one pool. */
void *shell_find_in(struct pool *pool, const char *name, struct fault *fault);
/* Whether the words of a message can name new objects in a pool. */
bool shell_check_names(struct pool *pool, char **names, unsigned count, struct fault *fault);
/* Refuses if a pending buffer uses the object. */
bool shell_expect_unused(const struct object *object, struct fault *fault);
/* Takes the name away. The object is destroyed when it is neither open nor in use. */
bool shell_unlink(struct object *object, struct fault *fault);
/* Destroys what is no longer needed. True if more will be, when a submission finishes. */
bool shell_tidy(void);
void shell_name(struct object *object, const char *name);
