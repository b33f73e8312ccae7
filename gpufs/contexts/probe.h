/* One search for GPUs, and the probes that it sends to drivers. All of this may wait. */
#pragma once

#include <stdio.h>

#include "gpufs/contexts/gpu.h"
#include "gpufs/contexts/spawn.h"

struct search {
	struct gpu found[GPUS_MAX]; /* it owns their text until discovery.c takes it */
	unsigned count;
	FILE *skipped; /* takes the lines of that file */
	bool drivers_were_chosen; /* by the user, and are not simply all that are installed */
	bool has_failure;
	bool lacks_wanted; /* something that an option asks for is not among `found` */
};

#define SKIPPED_FAILED "failed"
#define SKIPPED_UNUSED "unused"

/* `kind` is one of those two. */
void search_skip(struct search *search, const char *kind, const char *format, ...) PRINTF(3);

struct probe {
	struct gpu model; /* `source`, `vfio` and `sharing` */
	struct spawn spawn;
	uint64_t deadline;
	unsigned tried; /* how many devices, by workers that have ended */
};

/* If it cannot, that is noted in the search. */
bool probe_start(struct probe *probe, struct search *search);
/* Adds each device to the search, as found or as skipped. Returns whether it found any. */
bool probe_finish(struct probe *probe, struct search *search);
