/* How each kind of object looks in the tree. */
#pragma once

#include "gpufs/common/message.h"
#include "gpufs/worker/label.h"

/* What a plain file does. Only `bytes` is there for a program's objects. */
struct contents {
	/* With NULL for `bytes`, only the size is wanted. */
	bool (*bytes)(struct object *object, const uint8_t **bytes, uint64_t *size,
		      struct fault *fault);
	bool (*write)(struct object *object, uint64_t offset, const void *bytes, size_t size,
		      struct fault *fault);
	bool (*resize)(struct object *object, uint64_t size, struct fault *fault);
	bool (*commit)(struct object *object, struct fault *fault);
	/* Says whether it may have this name, and gets ready for it. */
	bool (*rename)(struct object *object, const char *name, struct fault *fault);
	/* What a reader of a FILE_SNAPSHOT gets. The lock may be let go meanwhile. */
	bool (*snapshot)(FILE *out, struct object *object, struct fault *fault);
};

struct file {
	const char *name;
	enum file_kind kind;
	void (*show)(FILE *out, struct object *object);
	const struct verb *verbs;
	const struct contents *contents; /* a FILE_DATA with none is a wait file */
};

/* The first is the object itself. A NULL name ends them. */
const struct file *files_of(const struct object *object);

/* What mkdir or creat, and rmdir or rm, do in a directory. `pool` is NULL at the context's level.
 */
struct folder {
	enum request_op made_by;
	struct object *(*make)(struct pool *pool, const char *name, struct fault *fault);
	bool (*remove)(struct object *object, struct fault *fault);
	const char *hint; /* for somebody who tries what it does not do */
};

const struct folder *folder_of(enum context_file directory, const struct pool *pool);
/* The object as a pool, or NULL. */
struct pool *pool_of(struct object *object);

/* status.c */
void show_cmdpool(FILE *out, struct object *object);
void show_cmdbuf(FILE *out, struct object *object);
void show_commands(FILE *out, struct object *object);
void show_descpool(FILE *out, struct object *object);
void show_descset(FILE *out, struct object *object);
void show_queue(FILE *out, struct object *object);
void show_memory(FILE *out, struct object *object);
void show_image(FILE *out, struct object *object);
void show_pipeline(FILE *out, struct object *object);
