/* Tries a device, for the daemon at its start. */
#pragma once

#include <stdbool.h>
#include <stdio.h>

/*
 * Writes an `error` line, or the text of gpuN/info and then sections, each after a line `[NAME]`:
 * `config` for the daemon, and the text of each other file. `sharing` is the only way to try, or
 * NULL.
 */
void probe_device(FILE *out, const char *sharing, bool run_trial);
