/* The limits that are in force for each user. */
#pragma once

#include "gpufs/limits/rules.h"

/* The limits file's, and what has been written to ctl since. */
extern struct rules policy;

/* Reads the limits file, if this mount has one, in place of all rules. A failure changes nothing.
 */
bool policy_load(struct fault *fault);
bool policy_has_file(void);
/* Every limit is given in the result. */
struct limits policy_for(uid_t uid);
