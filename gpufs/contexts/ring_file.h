/* The bytes behind a context's file `ring`. */
#pragma once

#include "gpufs/contexts/context.h"

/* Sets `files.ring`, and with passthrough `files.ring_backing`. */
bool ring_file_make(struct context *context, struct fault *fault);
void ring_file_free(struct context *context);
