/* The generated verdict on each device extension that this build's headers know. */
#pragma once

#include "wire/wire.h"

struct wire_extension {
	const char *name;
	uint32_t version;
	const char *reason; /* why it is not offered; NULL if it is */
	bool own; /* gpufs makes it, whether or not the driver has it */
	/* The flags that it adds, which must not show without it. */
	VkFormatFeatureFlags2 format_features;
	VkQueueFlags queue_flags;
};

/* A feature of an offered extension that is always reported as absent. */
struct wire_feature {
	const char *name; /* NULL ends the list */
	VkStructureType stype;
	size_t offset;
};

/* A command of a physical device, with one of the device extensions that bring it. */
struct wire_query {
	uint32_t number;
	const char *extension; /* NULL ends the list */
};

/* Sorted by name. */
extern const struct wire_extension wire_extensions[];
extern const size_t wire_extension_count;
/* Only the flags are set: those that need no extension. */
extern const struct wire_extension wire_core_flags;
extern const struct wire_feature wire_withheld_features[];
extern const struct wire_query wire_extension_queries[];

/* NULL if the headers do not know it. */
const struct wire_extension *wire_extension_named(const char *name);
/* Clears the withheld features in a chain. */
void wire_withhold_features(void *next);
/* The name of a withheld feature that the chain asks for, or NULL. */
const char *wire_wanted_withheld_feature(const void *next);
