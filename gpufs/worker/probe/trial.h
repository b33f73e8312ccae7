/* Finds out, by trying it, which memory types a way of sharing works for. */
#pragma once

#include "gpufs/worker/memory/types.h"

/*
 * Returns a mask of them. Each is allocated and mapped as a program's would be, and if `run`, the
 * device copies from it and to it. The device that this makes is destroyed again.
 */
uint32_t trial_of(enum sharing way, bool run);
