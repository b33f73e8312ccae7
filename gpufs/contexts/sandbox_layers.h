/* Decides what sandbox the workers get. */
#pragma once

#include <stdio.h>

#include "util/fault.h"

/* A bit for each enum sandbox_layer that is in force. */
extern unsigned sandbox_layers;

/* Fails if the mount is shared, and the kernel lacks a layer that no option leaves out. */
bool sandbox_layers_choose(struct fault *fault);
/* Lines for the daemon's status file. */
void sandbox_layers_show(FILE *out);
