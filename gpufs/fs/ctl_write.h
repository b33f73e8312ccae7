/*
 * One write to a ctl file. When a signal ends the call with EINTR, the messages go on, and the
 * write is remembered. If the writer tries the same bytes again, it gets their result, and they do
 * not run twice. If it writes something else, closes the descriptor or dies, they are cancelled.
 */
#pragma once

#include "gpufs/process/interrupt.h"

struct handle;

struct ctl_write {
	struct list link;
	struct handle *handle;
	uint64_t owner; /* the kernel's lock owner: the writer's table of descriptors */
	pid_t thread;
	struct interrupt call; /* with no request, the writer has had EINTR */
	size_t call_size; /* what that call returns if all goes well */
	size_t reported; /* by earlier calls, as written */
	enum {
		WRITE_QUEUED,
		WRITE_RUNNING,
		WRITE_DONE,
		WRITE_CANCELLED, /* while it ran; it is freed when its line has ended */
	} state;
	int error;
	size_t size;
	char bytes[];
};

/* Adds it to the handle's. Answers `req` and returns NULL if it fails. */
struct ctl_write *ctl_write_new(struct handle *handle, fuse_req_t req, const char *bytes,
				size_t size, uint64_t owner);
/* The interrupted write that these bytes repeat, or NULL. */
struct ctl_write *ctl_write_find(struct handle *handle, const char *bytes, size_t size,
				 uint64_t owner);
/* Whether its writer has had EINTR, and may still try again. */
bool ctl_write_is_interrupted(const struct ctl_write *write);
/* Answers the call, if there is one. Frees the write if nothing more is to be reported. */
void ctl_write_report(struct ctl_write *write);
void ctl_write_free(struct ctl_write *write);
