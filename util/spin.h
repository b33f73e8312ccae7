/* Looks again and again for a short while, where that has proved cheaper than sleeping. */
#pragma once

#include <stdatomic.h>

#include "util/base.h"

/* How well spinning has paid for one kind of wait. Starts as zeroes; threads may share it. */
struct spinner {
	_Atomic uint32_t debt, skips;
};

/* True as soon as `ready` is. If not, the caller sleeps, and must look once more as it does. */
bool spin_until(struct spinner *spinner, bool (*ready)(void *argument), void *argument);
