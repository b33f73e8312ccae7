/*
 * Works out which copied memory a submission may write, so that only that is compared when it is
 * done. No kernel can say which pages a device has written.
 */
#pragma once

#include "gpufs/worker/call.h"

/* Memory objects, each held and counted as exposed. */
struct exposure {
	struct memory **items;
	size_t count, capacity;
	uint64_t serial;
};

struct cmdbuf;

/* Whether the command being recorded leaves the object that it names at `index` as it is. */
bool exposure_only_reads(const struct call *call, size_t index);
void exposure_add(struct exposure *exposure, const struct cmdbuf *cmdbuf);
/* When the work is done, and its writes have been carried over. It can be used again. */
void exposure_clear(struct exposure *exposure);
