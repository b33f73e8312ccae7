/* What libvkfs must know of descriptor sets: which samplers in a write are to be ignored. */
#pragma once

#include "libvkfs/api/pools/pool.h"
#include "libvkfs/api/scratch.h"

/* The bindings of a layout that have immutable samplers. Most have none, and this is NULL. */
struct immutables {
	_Atomic uint32_t references;
	uint32_t count;
	uint32_t bindings[];
};

struct set_layout {
	struct object object;
	struct immutables *immutables;
	bool for_pushing;
};

struct pipeline_layout {
	struct object object;
	struct immutables *pushed; /* those of its one set that is pushed */
};

struct descset {
	struct member member;
	struct immutables *immutables;
};

/* Both take NULL. */
struct immutables *immutables_hold(struct immutables *immutables);
void immutables_drop(struct immutables *immutables);

/* Writes with no garbage in what Vulkan ignores. `pushed_in` is NULL unless they are pushed. */
const VkWriteDescriptorSet *writes_clean(struct scratch *scratch,
					 const VkWriteDescriptorSet *writes, uint32_t count,
					 const struct pipeline_layout *pushed_in);
/* For a void call that has run out of memory: dropping it in silence would be worse. */
void descriptors_lost(struct connection *connection);
