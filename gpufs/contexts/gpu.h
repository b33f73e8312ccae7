/* The devices that the daemon serves. Each keeps its number until the daemon ends. */
#pragma once

#include "gpufs/common/report.h"
#include "util/fault.h"
#include "util/list.h"

#define GPUS_MAX 64

struct gpu {
	const char *source; /* the driver's manifest, or the PCI address */
	struct vfio_server *vfio; /* NULL on the host engine */
	char key[DEVICE_KEY_BYTES]; /* which of that driver's devices it is */
	const char *sharing;
	uint32_t shared_types;
	uint64_t memory;
	char *info, *memory_types, *extensions; /* the text of `info`, `memory` and `extensions` */
	struct list contexts;
	uint64_t clones; /* the last name that its clone file gave */
	uint64_t past_submits; /* of contexts that have ended */
};

extern struct gpu gpus[GPUS_MAX];
extern unsigned gpu_count;

/* Fills in a found GPU from a model and a probe's paragraph. False if memory runs out. */
bool gpu_describe(struct gpu *gpu, const struct gpu *model, const char *report);
/* Puts real GPUs first, and otherwise keeps the order. */
void gpus_sort(struct gpu *list, unsigned count);
/* The served GPU that is the same device, or NULL. */
struct gpu *gpu_like(const struct gpu *found);

/* One of these three takes over what a found GPU owns. */
void gpu_add(struct gpu *found);
void gpu_update(struct gpu *gpu, struct gpu *found);
void gpu_discard(struct gpu *found);

/* Gives back the devices that the daemon drives itself. Also after a start that failed. */
void gpus_close(void);

static inline unsigned gpu_number(const struct gpu *gpu)
{
	return gpu - gpus;
}
