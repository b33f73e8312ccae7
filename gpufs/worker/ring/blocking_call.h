/* Commands that may block in the driver, such as compiling a pipeline. Both need the lock. */
#pragma once

#include "gpufs/worker/objects/call.h"

/* Takes over a decoded call, and returns another for the caller to go on with. */
struct call *blocking_call_start(struct call *call);
bool blocking_calls_are_idle(void);
