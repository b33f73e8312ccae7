/* Serves what a search for GPUs finds, and tells what it passes over. */
#pragma once

#include <stdio.h>

#include "util/fault.h"

/* The first search. False if it finds no GPU, or not one that an option asks for. */
bool discovery_start(struct fault *fault);
/* Searches again without waiting. GPUs keep their numbers, and none is taken away. */
void discovery_repeat(void);
/* The text of the file `skipped`. */
void discovery_show_skipped(FILE *out);
