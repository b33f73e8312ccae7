/* Descriptor pools, their sets, and the layouts of those. */
#pragma once

#include "gpufs/worker/objects/call.h"

/* Counts are kept in a slot for each descriptor type: the core types, then these. */
enum {
	DESCRIPTOR_INLINE_BYTES = VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT + 1,
	DESCRIPTOR_MUTABLE,
	DESCRIPTOR_ACCELERATION,
	DESCRIPTOR_INLINE_BLOCKS, /* no type of its own, but a pool runs out of them too */
	DESCRIPTOR_SLOTS,
};

extern const char *const descriptor_names[DESCRIPTOR_SLOTS];

struct counts {
	uint64_t sets, of[DESCRIPTOR_SLOTS];
	uint32_t slot_mask; /* a mask of those that were ever counted */
};

struct binding {
	uint32_t number, count;
	VkDescriptorType type;
	VkDescriptorBindingFlags flags; /* all but VARIABLE_DESCRIPTOR_COUNT */
	bool variable, immutable;
	uint64_t first; /* its place among a set's targets */
};

struct set_layout {
	struct object object;
	struct counts need; /* of one set, with a variable count of 0 */
	uint32_t binding_count;
	struct binding bindings[]; /* sorted by number */
};

/* One pool of the driver's. */
struct driver_pool {
	struct list link;
	VkDescriptorPool handle;
	struct counts used, capacity;
};

struct descpool {
	struct pool pool;
	VkDescriptorPoolCreateFlags flags;
	bool strict; /* it refuses where another would spill */
	struct list driver_pools; /* the first has the size that was asked for */
	uint32_t spilled; /* how many others there are */
	uint64_t resets;
};

struct descset {
	struct object object;
	struct set_layout *layout; /* held */
	struct driver_pool *driver_pool;
	uint32_t variable_count;
	uint64_t written_at, target_count;
	struct object *targets[]; /* held; NULL is undefined */
};

/* DESCRIPTOR_SLOTS for a type that the wire does not carry. */
unsigned descriptor_slot(VkDescriptorType type);

/* Adds a set of this layout, or with a `sign` of -1 takes one away. */
void count_set(struct counts *counts, const struct set_layout *layout, uint32_t variable_count,
	       int64_t sign);

/* A pool with no size, which can give no set until it has one. */
struct descpool *descpool_new(uint64_t id, bool strict);
/* Only for a pool with no sets. On failure it is as it was. */
VkResult descpool_set_size(struct descpool *pool, const VkDescriptorPoolCreateInfo *info);
/* What it was asked to hold, and what its sets take in all. */
void descpool_counts(const struct descpool *pool, struct counts *capacity, struct counts *used);

const struct binding *layout_binding(const struct set_layout *layout, uint32_t number);
/* How many targets a set of this layout has. */
uint64_t layout_targets(const struct set_layout *layout, uint32_t variable_count);
/* How many of them are this binding's. An inline block has none. */
uint32_t descset_length(const struct descset *set, const struct binding *binding);
bool descset_names(const struct descset *set, const struct object *object);

void descpool_register(void);
void descset_register(void);
