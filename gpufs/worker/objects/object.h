/*
 * The objects of a context. One that is destroyed leaves the tree and the decoder's index at once,
 * and its record stays while anything holds it, so that the holder can say what became of it.
 */
#pragma once

#include <stdlib.h>

#include "gpufs/worker/objects/worker.h"
#include "util/list.h"
#include "wire/decoder.h"

/* The worker picks ids from here up. Such an object is in the tree only if it has a name. */
#define OWN_IDS ((uint64_t)1 << 62)

struct object {
	struct wire_object wire; /* first, so that an encoder takes the object as a handle */
	uint32_t references;
	bool dead;
	struct pool *parent;
	struct list siblings;
	struct object *base; /* what it depends on: a view's image, a buffer's memory */
	struct label *label;
	/* When it last changed so that recordings which name it are invalid, and how. */
	uint64_t changed_at;
	const char *reason;
	uint64_t mark; /* the recording that took hold of it last, plus 1 if that may write it */
};

struct pool {
	struct object object;
	struct list children;
	uint32_t count;
};

struct object_class {
	const char *word; /* what paths call it */
	enum context_file directory; /* CONTEXT_SELF if it has none */
	size_t size;
	size_t destroy; /* DESTROY(its name), or 0 if `end` destroys the driver's object */
	void (*end)(struct object *object); /* when it is destroyed */
	void (*finish)(struct object *object); /* when its record is freed */
	/*
	 * The driver's object lasts as long as the record. A set may name a destroyed resource that
	 * is not used, and lavapipe 22.3 touches it all the same when the set is bound.
	 */
	bool destroy_deferred;
};

#define DESTROY(name) offsetof(struct wire_table, Destroy##name)

/* The bind points, numbered from 0. */
enum bind_slot {
	BIND_GRAPHICS,
	BIND_COMPUTE,
	BIND_RAY_TRACING,
	BIND_SLOTS,
};

static inline enum bind_slot bind_slot(VkPipelineBindPoint point)
{
	return point == VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR
		       ? BIND_RAY_TRACING
		       : point == VK_PIPELINE_BIND_POINT_COMPUTE;
}

static inline VkShaderStageFlags bind_slot_stages(enum bind_slot slot)
{
	const VkShaderStageFlags rays =
		VK_SHADER_STAGE_RAYGEN_BIT_KHR | VK_SHADER_STAGE_ANY_HIT_BIT_KHR |
		VK_SHADER_STAGE_CLOSEST_HIT_BIT_KHR | VK_SHADER_STAGE_MISS_BIT_KHR |
		VK_SHADER_STAGE_INTERSECTION_BIT_KHR | VK_SHADER_STAGE_CALLABLE_BIT_KHR;

	if (slot == BIND_GRAPHICS)
		return ~(rays | VK_SHADER_STAGE_COMPUTE_BIT);
	return slot == BIND_COMPUTE ? VK_SHADER_STAGE_COMPUTE_BIT : rays;
}

/* Counts the changes that may invalidate a recording. */
extern uint64_t object_clock;
extern struct hash object_index;

/* It is changed only before any other thread starts. */
struct object_class *class_of(VkObjectType type);
/* The objects in a directory of the context, oldest first. */
struct list *objects_in(enum context_file directory);

/* A zeroed record of the kind's size and `extra` bytes. With id 0, the worker picks one. */
void *object_new(VkObjectType type, uint64_t id, struct pool *parent, size_t extra);
uint64_t object_new_id(void);
void object_destroy(struct object *object);
/* Ends every object of the device, in an order that the driver accepts. */
void objects_destroy(void);
void object_free(struct object *object);

static inline void *object_find(uint64_t id)
{
	return hash_find(&object_index, id);
}

static inline uint64_t object_id(const struct object *object)
{
	return object->wire.key.id;
}

/* These two take NULL. */
static inline void *object_hold(struct object *object)
{
	if (object)
		object->references++;
	return object;
}

static inline void object_drop(struct object *object)
{
	if (object && !--object->references)
		object_free(object);
}

/* `reason` goes after the object's path in a message: "was reset". */
static inline void object_change(struct object *object, const char *reason)
{
	object->changed_at = ++object_clock;
	object->reason = reason;
}

void object_set_base(struct object *object, struct object *base);
void pool_destroy_children(struct pool *pool);
