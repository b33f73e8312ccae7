/* A context as the daemon knows it: a directory, its maker, and a worker that may be dead. */
#pragma once

#include <limits.h>
#include <time.h>

#include "gpufs/common/protocol.h"
#include "gpufs/contexts/gpu.h"
#include "gpufs/contexts/stream.h"
#include "gpufs/process/libfuse.h"
#include "gpufs/process/log.h"
#include "gpufs/users/account.h"
#include "gpufs/users/user.h"

/* The process that made a context. Its uid and gid are those of the files and of the worker. */
struct maker {
	uid_t uid; /* the user's, or a subordinate one */
	gid_t gid;
	pid_t pid;
	char command[32];
};

struct worker_process {
	pid_t pid; /* 0 once reaped */
	struct list in_running;
	struct timer grace; /* ends it, if it has not exited soon after its context */
	struct log log;
};

/* What rpc.c keeps for a context. */
struct rpc_channel {
	struct stream stream; /* closed when the worker can no longer be asked */
	struct list pending; /* oldest first */
	uint64_t last_tag;
	bool has_barrier; /* one has been sent, and not answered */
	size_t held_bytes; /* of the requests that wait behind it */
	uint64_t bulk_tag; /* the request that the worker may still use the bulk buffer for, or 0 */
	bool overdue; /* the worker has missed a deadline, and has not answered since */
	bool blocks_others; /* likewise, and other users waited for it meanwhile */
};

/* What the context's files keep between requests. */
struct context_files {
	struct list line_streams; /* the readers of `events` and `trace` */
	uint64_t frame_size; /* as it was last read */
	uint8_t *ring; /* that file's bytes; NULL until a program attaches */
	int ring_backing; /* its id for FUSE passthrough, or 0 */
	bool has_socket;
};

struct context {
	struct hash_entry key; /* its id is the slot: the top bits of its inode numbers */
	uint64_t generation;
	/* One while it is in the tree, one until its worker is reaped, and one for each holder. */
	unsigned references;
	bool ended, cloned;
	char name[NAME_MAX + 1];
	struct timespec made;
	struct gpu *gpu;
	struct list in_gpu;
	struct fault lost, error;

	struct maker maker;
	struct account account;
	struct worker_process worker;
	struct rpc_channel rpc;
	struct context_files files;
};

/* How the files learn what happens to contexts. All are set before the first is made. */
struct context_hooks {
	/* The worker has sent lines for `events` or `trace`. They may be anything. */
	void (*lines)(struct context *context, unsigned kind, const uint8_t *bytes, size_t size);
	void (*lost)(struct context *context);
	/* The worker can no longer be asked. */
	void (*disconnected)(struct context *context);
	/* A request has gone to a worker, and the kernel may hold a lock until it is answered. */
	void (*lock_held)(void);
};

extern struct context_hooks context_hooks;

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
