/* Answers the daemon's requests. */
#pragma once

#include "gpufs/worker/tree/view.h"

/* One request, while it is answered. */
struct operation {
	const struct request *request;
	char *data; /* the request's, with a NUL after it unless it is to be written */
	struct object *object; /* of the node; NULL for the context and its directories */
	const struct file *file; /* likewise */

	struct attributes attributes;
	FILE *out; /* for an answer that is text: see op_out */
	const uint8_t *bytes; /* for one that is somewhere already */
	size_t size;
	struct fault fault; /* with no text, the error file is left alone */
};

/* Returns when the daemon has closed the socket. */
void serve(void);

FILE *op_out(struct operation *op);
void op_describe(struct operation *op, struct object *object, unsigned number);
/* Counts an opening of a FILE_DATA, after op_describe, and tells the daemon its traits. */
void op_count_opening(struct operation *op, struct object *object, const struct file *file);

/* names.c */
bool serve_lookup(struct operation *op);
bool serve_list(struct operation *op);
bool serve_make(struct operation *op);
bool serve_remove(struct operation *op);
bool serve_rename(struct operation *op);

/* files.c */
bool serve_getattr(struct operation *op);
bool serve_setattr(struct operation *op);
bool serve_open(struct operation *op);
bool serve_read(struct operation *op);
bool serve_write(struct operation *op);
bool serve_commit(struct operation *op);
bool serve_release(struct operation *op);
bool serve_ctl(struct operation *op);

/* Fails with an errno that says it all. */
static inline bool op_fail(struct operation *op, int code)
{
	op->fault.code = code;
	op->fault.text[0] = 0;
	return false;
}
