/* The shell's device. It encodes Vulkan commands, and gives them to the ring's decoder. */
#pragma once

#include "gpufs/worker/objects/call.h"
#include "gpufs/worker/objects/label.h"
#include "util/message.h"
#include "wire/core.h"

struct shell {
	bool started;
	/* In place of the shell's device, the context has or awaits one that text makes. */
	bool scripted, replaying;
	bool can_draw;
	struct wire_core core; /* what the device was made with */
	VkDeviceSize buffer_bytes_max;
	uint32_t family;
	struct object *queue;
};

extern struct shell shell;

/* Makes the device if need be. Refuses in a program's context. */
bool shell_start(struct fault *fault);
/* Only refuses in a program's context. */
bool shell_may_change(struct fault *fault);
/* Either the shell's or a script's. */
bool shell_need_device(struct fault *fault);
/* Makes way for a script's device. Refuses unless the context is as good as new. */
bool shell_give_up_device(struct fault *fault);
bool context_ctl_program(struct message *message);
bool context_ctl_attach(struct message *message);

struct wire_encoder *shell_begin(void);
bool shell_end(struct fault *fault);
/* The same. Unless it is NULL, `driver` is called in place of the driver's function. */
bool shell_end_with(bool (*driver)(const struct wire_table *vk, union wire_args *args),
		    struct fault *fault);
/* The arguments of the last command, with its outputs. */
const union wire_args *shell_answer(void);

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
/* Finds each word of a message, in a pool if there is one. The caller frees the array. */
void *shell_find_all(struct message *message, enum context_file directory, struct pool *pool);
/* Finds a name in one pool. */
void *shell_find_in(struct pool *pool, const char *name, struct fault *fault);
/* Whether the words of a message can name new objects in a pool. */
bool shell_check_names(struct pool *pool, char **names, unsigned count, struct fault *fault);
/* Refuses if a pending buffer uses the object. */
bool shell_expect_unused(const struct object *object, struct fault *fault);
/* Takes the name away. The object is destroyed when it is neither open nor in use. */
bool shell_unlink(struct object *object, struct fault *fault);
/* Destroys what is no longer needed. True if more will be, when a submission finishes. */
bool shell_collect(void);
void shell_name(struct object *object, const char *name);
/* For an object that has just been made. */
void shell_name_new(struct object *object, const char *name);
/* Whether it is a buffer or an image that the shell made as a file. */
bool object_is_shell_file(const struct object *object);
