/* Answers the daemon's requests. */
#pragma once

#include "gpufs/worker/tree/view.h"

/* One request, while it is answered. */
struct job {
	const struct request *request;
	char *data; /* the request's, with a NUL after it unless it is to be written */
	struct object *object; /* of the node; NULL for the context and its directories */
	const struct file *file; /* likewise */

	struct attributes attributes;
	FILE *out; /* for an answer that is text: see job_out */
	const uint8_t *bytes; /* for one that is somewhere already */
	size_t size;
	struct fault fault; /* with no text, the error file is left alone */
};

/* Returns when the daemon has closed the socket. */
void serve(void);

FILE *job_out(struct job *job);
void job_describe(struct job *job, struct object *object, unsigned number);

/* The request that is being served gets its answer when this buffer is no longer pending. */
struct cmdbuf;
void serve_after(struct cmdbuf *cmdbuf);
/* The same, when a queue has done this many submissions. */
struct queue;
void serve_after_queue(struct queue *queue, uint64_t submission);

/* names.c */
bool serve_lookup(struct job *job);
bool serve_list(struct job *job);
bool serve_make(struct job *job);
bool serve_remove(struct job *job);
bool serve_rename(struct job *job);

/* files.c */
bool serve_getattr(struct job *job);
bool serve_setattr(struct job *job);
bool serve_open(struct job *job);
bool serve_read(struct job *job);
bool serve_write(struct job *job);
bool serve_commit(struct job *job);
bool serve_release(struct job *job);
bool serve_ctl(struct job *job);

/* Fails with an errno that says it all. */
static inline bool job_fail(struct job *job, int code)
{
	job->fault.code = code;
	job->fault.text[0] = 0;
	return false;
}
