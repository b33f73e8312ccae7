/* Finds the installed Vulkan drivers, as the loader would, without loading any. */
#pragma once

#include "util/fault.h"

#define MANIFESTS_MAX 32

/* Absolute paths. libvkfs's is never among them. */
struct manifests {
	char *paths[MANIFESTS_MAX];
	unsigned count;
	bool were_chosen; /* by an option or a variable */
};

bool manifests_find(struct manifests *manifests, struct fault *fault);
/* Also after manifests_find has failed. */
void manifests_free(struct manifests *manifests);
bool manifest_mentions(const char *path, const char *word);
