/* A whole trace, with what the program writes to mapped memory. docs/text.md has the format. */
#pragma once

#include "gpufs/worker/memory.h"

#define TRACE_VERB "gpufs-trace"
#define TRACE_VERSION 1u

/* These three do nothing unless the program has asked for a recording. */
void recording_begin_device(void);
void recording_begin_memory(struct memory *memory);
void recording_write(const void *bytes, size_t size);

/* Makes memory that the host can see read as zeroes, as a trace takes for granted. */
void memory_clear(struct memory *memory);
