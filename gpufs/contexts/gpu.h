/* The devices that the daemon serves. They are found once, at the start. */
#pragma once

#include "util/fault.h"
#include "util/list.h"

#define GPUS_MAX 64

struct gpu {
	const char *source; /* the driver's manifest, or the PCI address */
	struct vfio_server *vfio; /* NULL on the host engine */
	unsigned device; /* its place among that driver's devices */
	const char *sharing;
	uint32_t shared_types;
	uint64_t memory;
	char *info, *memory_types; /* the text of its files `info` and `memory` */
	struct list contexts;
	uint64_t clones; /* the last name that its clone file gave */
	uint64_t past_submits; /* of contexts that have ended */
};

extern struct gpu gpus[GPUS_MAX];
extern unsigned gpu_count;

bool gpus_find(struct fault *fault);
/* Gives back the devices that the daemon drives itself. Also after gpus_find has failed. */
void gpus_close(void);

static inline unsigned gpu_number(const struct gpu *gpu)
{
	return gpu - gpus;
}
