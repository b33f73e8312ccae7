/* The ctl messages that the daemon answers itself. */
#pragma once

#include "util/message.h"

extern const struct verb root_verbs[];
/* Their target is a struct context. All its other verbs are the worker's. */
extern const struct verb context_verbs[];

/* The user name that must be looked up before this line can run, or NULL. The caller frees it. */
char *root_ctl_user_name(const char *line);
