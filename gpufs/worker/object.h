/*
 * The objects of a context. One that is destroyed leaves the tree and the decoder's index at once,
 * and its record stays while anything holds it, so that the holder can say what became of it.
 */
#pragma once

#include <stdlib.h>

#include "gpufs/worker/worker.h"
#include "wire/decoder.h"
#include "wire/list.h"

/* The worker picks ids from here up. Such an object is in the tree only if it has a name. */
#define OWN_IDS ((uint64_t)1 << 62)
/* A file in shader/ that the shell made. It is no Vulkan object itself. */
#define OBJECT_TYPE_SOURCE VK_OBJECT_TYPE_UNKNOWN

struct object {
	struct wire_object wire; /* first, so that an encoder takes the object as a handle */
	uint32_t references;
	bool dead;
	struct pool *parent;
	struct list siblings;
	struct object *base; /* what it stands on: a view's image, a buffer's memory */
	struct label *label;
	/* When it last changed so that recordings which name it are invalid, and how. */
	uint64_t changed_at;
	const char *fate;
	uint64_t mark; /* the recording that took hold of it last, plus 1 if that may write it */
};

struct pool {
	struct object object;
	struct list children;
	uint32_t count;
};

struct kind {
	const char *word; /* what paths call it */
	enum context_file directory; /* CONTEXT_SELF if it has none */
	size_t size;
	size_t destroy; /* the offset of its vkDestroy function in the table, if `end` leaves that
			 */
	void (*end)(struct object *object); /* when it is destroyed */
	void (*finish)(struct object *object); /* when its record is freed */
	/*
	 * The driver's object lasts as long as the record. A set may name a destroyed resource that
	 * is not used, and lavapipe 22.3 touches it all the same when the set is bound.
	 */
	bool lingers;
};

/* Counts the changes that may invalidate a recording. */
extern uint64_t object_clock;
extern struct wire_index object_index;

const struct kind *kind_of(VkObjectType type);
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
	return wire_index_find(&object_index, id);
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

/* `fate` goes after the object's path in a reason: "was reset". */
static inline void object_change(struct object *object, const char *fate)
{
	object->changed_at = ++object_clock;
	object->fate = fate;
}

void object_stand_on(struct object *object, struct object *base);
void pool_destroy_children(struct pool *pool);
