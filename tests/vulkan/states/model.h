/* The lifecycle of command buffers as the Vulkan specification gives it. It calls no Vulkan. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define POOLS 2
#define SLOTS_PER_POOL 4
#define SLOTS (POOLS * SLOTS_PER_POOL)
#define BIT(index) (1u << (index))

enum state {
	INITIAL,
	RECORDING,
	EXECUTABLE,
	PENDING,
	INVALID,
	STATES
};
enum usage {
	REUSABLE,
	ONCE,
	SIMULTANEOUS,
	USAGES
};

extern const char *const state_names[STATES];

struct slot {
	bool allocated;
	enum state state;
	enum usage usage;
	unsigned executions; /* submitted and not complete */
	uint32_t resources; /* a bit for each one that its own commands name */
	uint32_t secondaries; /* a bit for each slot that it executes */
	uint32_t sum; /* what one execution adds to the counter */
};

struct model {
	struct slot slots[SLOTS];
};

static inline unsigned pool_of(unsigned slot)
{
	return slot / SLOTS_PER_POOL;
}

static inline bool is_secondary(unsigned slot)
{
	return slot % 2;
}

/* Each call must be valid Vulkan, which the model_may functions help to decide. */
void model_reset(struct model *model, unsigned slot); /* also allocates */
void model_free(struct model *model, unsigned slot);
void model_begin(struct model *model, unsigned slot, enum usage usage);
bool model_may_execute(const struct model *model, unsigned primary, unsigned secondary);
void model_execute(struct model *model, unsigned primary, unsigned secondary);
bool model_may_submit(const struct model *model, unsigned primary);
void model_submit(struct model *model, unsigned primary);
void model_complete(struct model *model, unsigned primary);
/* Destroying, updating or freeing the resources. */
bool model_may_change(const struct model *model, uint32_t resources);
void model_change(struct model *model, uint32_t resources);
