/* The daemon's standard error, and what the workers of a shared mount print. */
#pragma once

#include <syslog.h>

#include "gpufs/process/loop.h"
#include "util/fault.h"

/* What one worker prints. `watch.fd` is -1 while it is not open. */
struct log {
	struct watch watch;
	char prefix[320], line[400];
	size_t used, total;
};

/*
 * Prints one line with no control characters, or drops it rather than wait. The level is syslog's.
 * Those less than a warning go only to the journal, or with -o verbose.
 */
void log_event(int level, const char *format, ...) PRINTF(2);

/* Returns the end for the worker, which the caller closes; or -1. */
int log_open(struct log *log, const char *prefix, struct fault *fault);
/* Prints what is left first. */
void log_close(struct log *log);
