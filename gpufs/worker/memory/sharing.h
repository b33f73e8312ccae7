/* How the device and a client come to see the same bytes. docs/memory.md has the ways. */
#pragma once

#include "gpufs/worker/memory/types.h"

#define SHARING_EXTENSIONS_MAX 2

/* Set when the device is made. */
struct device_sharing {
	/* Masks of memory types. External ones are imported or exported, to the driver. */
	uint32_t external, copied;
	/* What external memory is made with. A resource in it must be made with one of these. */
	VkExternalMemoryHandleTypeFlags handle_types;
	bool has_addresses;
	bool must_clear; /* a trace counts on all new memory being zeroes */
};

extern struct device_sharing device_sharing;

/* Stores the device extensions that worker.sharing needs, and returns how many. */
unsigned sharing_extensions(const char **names);
/*
 * Before the device is made: share by copying, whatever the device could do. An engine that has its
 * own way keeps it, unless `in_worker`.
 */
void sharing_by_copy(bool in_worker);
/* Whether the engine gives the client's mapping, and does any copying itself. */
bool sharing_by_engine(void);
/* For a new device. */
void sharing_start(bool with_addresses);

/* The handle type with which such a resource can lie in external memory, or 0 if there is none. */
VkExternalMemoryHandleTypeFlags sharing_handle_for_buffer(const VkBufferCreateInfo *info);
VkExternalMemoryHandleTypeFlags sharing_handle_for_image(const VkImageCreateInfo *info);
