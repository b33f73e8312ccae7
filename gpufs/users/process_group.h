/*
 * A process that has limited itself, with all its descendants. `gpurun -m` makes one. It is no
 * POSIX process group: a descendant cannot leave it with setpgid.
 */
#pragma once

#include "gpufs/users/user.h"

struct process_group {
	struct list link; /* in its user's, while the process lives */
	struct watch process;
	pid_t pid;
	struct process_group *outer; /* the one that the process is in itself */
	unsigned references;
	uint64_t memory_max; /* for all of its contexts together */
};

/* Only lowers. */
bool process_group_limit(struct user *user, pid_t pid, uint64_t memory, struct fault *fault);
/* The innermost that a process is in, or NULL. The caller drops it. */
struct process_group *process_group_of(struct user *user, pid_t pid);
void process_group_drop(struct process_group *group);
bool process_group_is_within(const struct process_group *group, const struct process_group *outer);
