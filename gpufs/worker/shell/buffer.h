/*
 * The shell's buffers. A Vulkan buffer has one size for life and a file does not, so the bytes lie
 * in ordinary memory until a message needs them on the device. Writing as many again, as cp does,
 * leaves the device's buffer, and all that was recorded with it, as it is.
 */
#pragma once

#include "gpufs/worker/resource.h"
#include "gpufs/worker/tree/view.h"

extern const struct contents shell_buffer_contents;

struct object *shell_buffer_make(struct pool *none, const char *name, struct fault *fault);
/* Puts it on the device. */
bool shell_buffer_ready(struct buffer *buffer, struct fault *fault);
struct buffer *shell_ready_buffer(const char *name, struct fault *fault);
/* Takes off the device each buffer that was left with another size than it has there. */
void shell_buffers_settle(void);

/* These two do nothing to a program's buffer. */
void shell_buffer_end(struct object *object);
void shell_buffer_finish(struct object *object);
