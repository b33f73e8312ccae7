/* The bytes of objects that are shown as plain files. */
#pragma once

#include <stdio.h>

#include "gpufs/worker/objects/label.h"

/* What a plain file does. Only `bytes` is there for a program's objects. */
struct file_ops {
	/* With NULL for `bytes`, only the size is wanted. */
	bool (*bytes)(struct object *object, const uint8_t **bytes, uint64_t *size,
		      struct fault *fault);
	bool (*write)(struct object *object, uint64_t offset, const void *bytes, size_t size,
		      struct fault *fault);
	bool (*resize)(struct object *object, uint64_t size, struct fault *fault);
	/*
	 * Puts what has been written to use, if it is good. Until the `last` time more may be
	 * written, so the text is kept whether it is good or not.
	 */
	bool (*commit)(struct object *object, bool last, struct fault *fault);
	/* Says whether it may have this name, and gets ready for it. */
	bool (*rename)(struct object *object, const char *name, struct fault *fault);
	/* What a reader of a FILE_SNAPSHOT gets. The lock may be let go meanwhile. */
	bool (*snapshot)(FILE *out, struct object *object, struct fault *fault);
};

/* A program's objects, which can only be read. */
extern const struct file_ops memory_file_ops, buffer_file_ops, module_file_ops;

/* Of a buffer or a shader module, whoever made it. */
const struct file_ops *file_ops_of(const struct object *object);
