/* The host engine: a Vulkan driver that is installed on this machine. */
#pragma once

#include "gpufs/common/engine.h"
#include "util/fault.h"

/*
 * Loads the driver of this manifest, and no other, for the rest of the process. The engine is
 * closed with its own `close`. Returns NULL with ENODEV if the driver has no device at all.
 */
struct engine *host_engine_open(const char *manifest, struct fault *fault);
/* Points the engine at one of the driver's devices. False if it has not that many. */
bool host_engine_choose(struct engine *engine, unsigned device);
