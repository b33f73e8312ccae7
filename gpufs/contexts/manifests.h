/* Finds the installed Vulkan drivers, as the loader would, without loading any. */
#pragma once

#include "util/fault.h"

#define MANIFESTS_MAX 32

/* Absolute paths, which the caller owns. libvkfs's is never among them. */
struct manifests {
	char *paths[MANIFESTS_MAX];
	unsigned count;
};

bool manifests_find(struct manifests *manifests, struct fault *fault);
