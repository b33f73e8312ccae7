/* Decides what sandbox the workers get. */
#pragma once

#include <stdio.h>

#include "gpufs/common/fault.h"

/* A bit for each enum guard that is in force. */
extern unsigned guards;

/* Fails if the mount is shared, and the kernel lacks a guard that no option leaves out. */
bool guards_choose(struct fault *fault);
/* Lines for the daemon's status file. */
void guards_show(FILE *out);
