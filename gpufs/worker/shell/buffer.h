/*
 * The shell's buffers. A Vulkan buffer has one size for life and a file does not, so the bytes lie
 * in ordinary memory until a message needs them on the device. Writing as many again, as cp does,
 * leaves the device's buffer, and all that was recorded with it, as it is.
 */
#pragma once

#include "gpufs/worker/objects/resource.h"
#include "gpufs/worker/shell/contents.h"

/* NULL unless the shell made it. */
static inline struct staging *staging_of(const struct buffer *buffer)
{
	return buffer->private;
}

extern const struct file_ops shell_buffer_file_ops;

struct object *shell_buffer_make(struct pool *none, const char *name, struct fault *fault);
/* Puts it on the device. */
bool shell_buffer_ready(struct buffer *buffer, struct fault *fault);
struct buffer *shell_ready_buffer(const char *name, struct fault *fault);
/* Takes off the device each buffer that was left with another size than it has there. */
void shell_buffers_settle(void);

void shell_buffer_register(void);
