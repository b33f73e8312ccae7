/* The generated lists of what the engine can offer. */
#pragma once

#include "wire/wire.h"

/* A member of struct wire_table has a row for each version or extension that brings it. */
struct vfio_function {
	PFN_vkVoidFunction function; /* NULL ends the list */
	size_t offset;
	bool device;
	uint32_t version;
	const char *extension; /* NULL for a version's */
};

struct vfio_extension {
	const char *name; /* NULL ends the list */
	uint32_t number;
};

extern const struct vfio_function vfio_functions[];
extern const struct vfio_extension vfio_extensions[];
