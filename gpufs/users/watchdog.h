/* Ends a context whose submission takes too long. It sleeps while nothing is submitted. */
#pragma once

#include "gpufs/common/shared_stats.h"
#include "gpufs/process/loop.h"

struct account;

/* Starts as zeroes. */
struct watchdog {
	struct timer timer;
	struct {
		uint32_t finished;
		uint64_t since; /* when it was first seen at work after that; 0 while idle */
	} queues[RING_QUEUES];
};

/* The context may have work under way. */
void watchdog_wake(struct account *account);
