/* A context as the daemon knows it: a directory, its maker, and a worker that may be dead. */
#pragma once

#include <limits.h>
#include <time.h>

#include "gpufs/common/protocol.h"
#include "gpufs/gpu.h"
#include "gpufs/libfuse.h"
#include "gpufs/limits/account.h"
#include "gpufs/log.h"
#include "gpufs/stream.h"
#include "gpufs/user.h"

struct context {
	struct wire_handle key; /* its id is the slot: the top bits of its inode numbers */
	uint64_t generation;
	/* One while it is in the tree, one until its worker is reaped, and one for each user. */
	unsigned references;
	bool ended, cloned;
	char name[NAME_MAX + 1];
	struct timespec made;

	struct gpu *gpu;
	struct user *user; /* whose limits it counts against */
	struct list in_gpu, in_user;
	uid_t uid; /* of its maker, its files and its worker: the user's, or a subordinate one */
	gid_t gid;
	pid_t pid;
	char command[32];

	pid_t worker; /* 0 once reaped */
	struct list in_running;
	struct timer grace;
	struct stream stream; /* closed when the worker can no longer be asked */
	struct list asked;
	uint64_t tray_tag; /* the request that the worker may still use the tray for, or 0 */
	bool overdue; /* it has let a deadline pass, and has not spoken since */
	bool jammed; /* likewise, and others waited for it meanwhile */
	struct account account;
	struct log log;

	struct list feeds; /* the readers of `events` and `trace` */
	uint64_t frame_size; /* as it was last read */

	struct fault lost, error;
	uint8_t *ring; /* what the kernel wrote back of that file; NULL until a program attaches */
	bool has_socket;
};

/* Inode numbers of files outside any context have this slot. */
#define SLOT_GLOBAL 1

/* With no name, it gets the next number. The tree owns the result. */
struct context *context_make(struct gpu *gpu, const char *name, const struct fuse_ctx *maker,
			     struct fault *fault);
/* Takes it out of the tree, and lets its worker go. */
void context_end(struct context *context);
/* Ends the worker at once. The directory stays, with `why` in its error file. */
void context_kill(struct context *context, const char *why);
/* Notes that the device is lost. The first reason stands. */
void context_lose(struct context *context, const char *why);

struct context *context_hold(struct context *context);
void context_drop(struct context *context);

struct context *context_in_slot(uint64_t slot);
struct context *context_named(const struct gpu *gpu, const char *name);

/* Collects every worker that has exited. */
void contexts_reap(void);
void contexts_end(void);
bool contexts_have_workers(void);
