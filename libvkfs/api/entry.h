/* The generated tables of entry points and extensions. */
#pragma once

#include "libvkfs/entries.gen.h"

enum entry_level {
	ENTRY_GLOBAL,
	ENTRY_INSTANCE,
	ENTRY_PHYSICAL,
	ENTRY_DEVICE,
};

/* Sorted by name. A name has a row for each version or extension that brings it. */
struct entry {
	const char *name;
	PFN_vkVoidFunction function;
	enum entry_level level;
	uint32_t version; /* 0 if an extension brings it */
	enum extension_number extension;
};

enum extension_source {
	FROM_DRIVER,
	FROM_OWN,
	FROM_INSTANCE,
};

struct extension {
	const char *name;
	uint32_t version;
	enum extension_source source;
};

extern const struct entry entries[];
extern const size_t entry_count;
extern const struct extension extensions[EXTENSION_COUNT];

/* EXTENSION_COUNT if there is none of that name. */
enum extension_number extension_named(const char *name);
/* Lists those whose version here is not 0. */
VkResult extensions_list(const uint32_t versions[EXTENSION_COUNT], uint32_t *room,
			 VkExtensionProperties *properties);
