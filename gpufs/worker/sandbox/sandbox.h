/*
 * Takes from the worker all that it does not need, before any driver or user's byte is read. Each
 * step checks that it took hold, and the worker dies if it did not.
 */
#pragma once

#include <sys/types.h>

#include "gpufs/worker/objects/worker.h"

struct sandbox {
	uid_t uid;
	gid_t gid;
	unsigned layers; /* a bit for each enum sandbox_layer */
	/* Each may be NULL. */
	const char *manifest;
	const char *caches; /* the directory that has one for each user */
	const char *directory; /* the context's, if a program may attach */
};

/* Comes first. It depends on no user, so a spare does it while nobody waits. */
void calls_prepare(void);
/* The process must have one thread. */
void sandbox_enter(const struct sandbox *sandbox);
/* Opens the context's directory. The caller owns the descriptor; -1 with errno. */
int sandbox_take_directory(void);

/* The steps. */
void identity_drop(uid_t uid, gid_t gid, const gid_t *groups, size_t count);
/* The groups that the GPUs' device files ask for. Returns how many. */
size_t files_device_groups(gid_t *groups, size_t room);
/* Returns Landlock rules for files_restrict. `cache` and `directory` are descriptors, or -1. */
int files_choose(const char *manifest, int cache, int directory);
void files_restrict(int rules);
/* If `audited`, the daemon is told what is refused, where the kernel allows that. */
void calls_restrict(bool audited);

/* Whether an audited filter must pass this call on, though it is allowed. */
bool audit_makes_call(const char *name);
/* Loads a filter that passes calls on. If it cannot, nothing has changed. */
bool audit_load(void *filter);
void audit_start_reporting(void);
