/* Tries a device, for the daemon at its start. */
#pragma once

#include <stdio.h>

/* Writes the text of gpuN/info, or an `error` line. `sharing` is the only way to try, or NULL. */
void probe_device(FILE *out, const char *sharing);
