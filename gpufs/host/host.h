/* The host engine: a Vulkan driver that is installed on this machine. */
#pragma once

#include "gpufs/common/application.h"
#include "gpufs/common/engine.h"
#include "gpufs/common/report.h"

/*
 * Loads the driver of this manifest, and no other, for this program. The engine is closed with its
 * own `close`, and may then be opened again. Returns NULL with ENODEV if nothing is wrong but that
 * the driver has no device here.
 */
struct engine *host_engine_open(const char *manifest, const struct application *application,
				struct fault *fault);
/* Points the engine at one of the driver's devices, and gives its key. False if it has not that
 * many. */
bool host_engine_choose(struct engine *engine, unsigned device, char key[DEVICE_KEY_BYTES]);
