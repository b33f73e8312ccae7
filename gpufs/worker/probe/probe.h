/* Tries a driver's devices, for the daemon. */
#pragma once

#include <stdbool.h>

/*
 * Writes the report of gpufs/common/report.h. A device's description is the text of gpuN/info and
 * then sections, each after a line `[NAME]`: `config` for the daemon, and the text of each other
 * file. `sharing` is the only way to try, or NULL.
 */
void probe_devices(unsigned first, const char *sharing, bool run_trial);
