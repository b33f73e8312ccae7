/* NVIDIA's device files, which its driver would make on first use if the sandbox let it. */
#pragma once

#include "util/fault.h"

/* Makes those that are missing, and may wait some seconds for that. False if one still is. */
bool nvidia_make_devices(struct fault *fault);
