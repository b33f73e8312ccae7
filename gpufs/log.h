/* The daemon's standard error, and what the workers of a shared mount print. */
#pragma once

#include "gpufs/common/fault.h"
#include "gpufs/loop.h"

/* What one worker prints. `watch.fd` is -1 while it is not open. */
struct log {
	struct watch watch;
	char speaker[320], line[400];
	size_t used, total;
};

/* Prints one line with no control characters, or drops it rather than wait. */
void log_line(const char *format, ...) PRINTF(1);

/* Returns the end for the worker, which the caller closes; or -1. */
int log_open(struct log *log, const char *speaker, struct fault *fault);
/* Prints what is left first. */
void log_close(struct log *log);
