/* The worker's engine, and the device on it that the daemon has named. */
#pragma once

#include "gpufs/common/application.h"
#include "gpufs/common/worker_config.h"
#include "gpufs/worker/objects/worker.h"

/* `given` must last. */
void engine_configure(const struct worker_config *given);

/* For a probe. NULL, with ENODEV if all that is wrong is that there is no device. */
struct engine *engine_open(const struct application *application, struct fault *fault);
/* Makes that one of its devices the worker's, and gives its key. False if there are not so many. */
bool engine_use(struct engine *engine, unsigned number, char key[DEVICE_KEY_BYTES]);

/* For a context: both of those, unless they have been done. The worker dies if they fail. */
void engine_need(void);
/* The same, but again if it was for another program. The context must have no device. */
bool engine_start_for(const struct application *application, struct fault *fault);
