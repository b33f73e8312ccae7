/* What a device's Venus decoder understands. The layout is that of virglrenderer's venus_hw.h. */
#pragma once

#include "util/fault.h"

#define VENUS_CAPSET 4
#define VENUS_WIRE_FORMAT 1

struct venus_capset {
	uint32_t wire_format;
	uint32_t registry_version;
	uint32_t serialization_version, protocol_version;
	uint32_t has_shared_blobs;
	uint32_t extensions[32]; /* a bit for each, by its number; bit 0 says that they are set */
	uint32_t allows_waits;
	uint32_t has_timelines;
	uint32_t needs_guest_memory;
};

static inline bool venus_decodes_version(const struct venus_capset *capset, uint32_t version)
{
	return capset->registry_version >= version;
}

static inline bool venus_decodes_extension(const struct venus_capset *capset, uint32_t number)
{
	return number / 32 < COUNT_OF(capset->extensions) &&
	       (capset->extensions[number / 32] >> number % 32 & 1);
}

static inline bool venus_check_capset(const struct venus_capset *capset, struct fault *fault)
{
	if (capset->wire_format != VENUS_WIRE_FORMAT)
		return refuse(fault, ENOTSUP,
			      "the device speaks Venus wire format %u, not %u; use -o engine=host",
			      capset->wire_format, VENUS_WIRE_FORMAT);
	if (capset->needs_guest_memory)
		return refuse(fault, ENOTSUP,
			      "the hypervisor cannot map the host's memory; use -o engine=host");
	return (capset->has_shared_blobs && capset->allows_waits && capset->has_timelines &&
		venus_decodes_extension(capset, 0)) ||
	       refuse(fault, ENOTSUP, "the host's Venus is too old; install virglrenderer 1.1");
}
