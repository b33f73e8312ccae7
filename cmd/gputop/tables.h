/* gputop's tables. Each is a line of headings and a line for each row. The caller frees it. */
#pragma once

#include "cmd/gputop/sample.h"

char *table_of_gpus(const struct sample *sample);
char *table_of_users(const struct sample *sample);
char *table_of_contexts(const struct sample *sample);
/* Two tables. They come from the context's worker, and one that is stuck is not waited for. */
char *table_of_pools(const char *context);

/* screen.c. Returns when the user has had enough, or with false when the mount has gone. */
bool screen_run(struct sample *sample, const char *chosen, unsigned milliseconds,
		unsigned long rounds);
