/* How each kind of object looks in the tree. */
#pragma once

#include "gpufs/worker/shell/contents.h"
#include "util/message.h"

struct file {
	const char *name;
	enum file_kind kind;
	void (*show)(FILE *out, struct object *object);
	const struct verb *verbs;
	const struct file_ops *ops; /* a FILE_DATA with none is a wait file */
};

/* Those of the context's own ctl that the daemon does not answer. */
extern const struct verb context_verbs[];

/* The first is the object itself. A NULL name ends them. */
const struct file *files_of(const struct object *object);

/* What mkdir, creat, rmdir and rm do in a directory. `pool` is NULL at the context's level. */
struct directory_ops {
	enum request_op made_by;
	struct object *(*make)(struct pool *pool, const char *name, struct fault *fault);
	bool (*remove)(struct object *object, struct fault *fault);
	const char *hint; /* for somebody who tries what it does not do */
};

const struct directory_ops *directory_ops_of(enum context_file directory, const struct pool *pool);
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
void show_acceleration(FILE *out, struct object *object);
