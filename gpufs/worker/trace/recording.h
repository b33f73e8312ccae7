/* A whole trace, with what the program writes to mapped memory. docs/text.md has the format. */
#pragma once

#include "gpufs/worker/memory/memory.h"

#define TRACE_VERB "gpufs-trace"
#define TRACE_VERSION 1u

/* These do nothing unless the program has asked for a recording. */
void recording_begin_device(void);
/* Clears a piece of a slab, as all other new memory is zeroes, and a replay counts on that. */
void recording_begin_piece(struct memory *memory);
void recording_write(const void *bytes, size_t size);

void recording_register(void);
