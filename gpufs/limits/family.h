/* A process that has limited itself, with all that descend from it. `gpurun -m` makes one. */
#pragma once

#include "gpufs/user.h"

struct family {
	struct list link; /* in its user's, while the process lives */
	struct watch process;
	pid_t pid;
	struct family *outer; /* the one that the process is in itself */
	unsigned references;
	uint64_t memory_max; /* for all of its contexts together */
};

/* Only lowers. */
bool family_limit(struct user *user, pid_t pid, uint64_t memory, struct fault *fault);
/* The innermost that a process is in, or NULL. The caller drops it. */
struct family *family_of(struct user *user, pid_t pid);
void family_drop(struct family *family);
bool family_is_within(const struct family *family, const struct family *outer);
