/* The daemon's command line. */
#pragma once

#include "util/fault.h"

#define OPTION_REPEATS_MAX 16

struct repeated {
	const char *values[OPTION_REPEATS_MAX];
	unsigned count;
};

/* Strings are NULL when not given. */
struct options {
	const char *directory;
	bool foreground, allow_other, announce, verbose;
	const char *engine, *sharing, *trial, *passthrough, *limits, *subuid, *cache;
	struct repeated icds, pcis, without;
};

extern struct options options;

/* Whether the options ask for this engine's devices, by its name or by naming a device. */
bool options_want(const char *engine);

/* Exits after --help, --version or a mistake. */
void options_parse(int argc, char **argv);
