/* What libFuzzer calls, and how a target says that a property does not hold. */
#pragma once

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

#define HOLDS(property) \
	((property) ? (void)0 : (fprintf(stderr, "does not hold: %s\n", #property), abort()))
