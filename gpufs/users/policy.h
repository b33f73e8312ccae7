/* The limits that are in force for each user. */
#pragma once

#include "gpufs/users/rules.h"

/* The limits file's, and what has been written to ctl since. */
extern struct rules policy;

/* Reads the mount's limits file, if any. It may block, so it is for the start. */
bool policy_load(struct fault *fault);
/*
 * Reads it again on another thread, in place of all rules. `done` gets NULL, or the fault that left
 * them as they were. A reload that is overtaken by a later one is dropped.
 */
void policy_reload(void (*done)(struct fault *fault));
bool policy_has_file(void);
/* The default memory limit is half of the largest GPU's memory. */
void policy_add_gpu(uint64_t memory);
/* Every limit is given in the result. */
struct limits policy_for(uid_t uid);
