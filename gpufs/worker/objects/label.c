/* Gives objects their names, paths and node numbers. */
#include "gpufs/worker/objects/label.h"

#include <stdio.h>
#include <time.h>

#include "gpufs/worker/objects/call.h"

#define DEBUG_NAME_MAX 1024

static struct hash nodes, names;

struct label *label_of(struct object *object)
{
	static uint64_t last_node;

	if (!object->label) {
		object->label = NEW(struct label, 1);
		object->label->object = object;
		object->label->by_node.id = ++last_node;
		object->label->mode = 0644;
		if (!hash_add(&nodes, &object->label->by_node))
			must_have(NULL);
	}
	return object->label;
}

struct object *object_of_node(uint64_t number)
{
	struct hash_entry *found = hash_find(&nodes, number);

	return found ? CONTAINER_OF(found, struct label, by_node)->object : NULL;
}

unsigned name_scope(VkObjectType type)
{
	return class_of(type)->directory ?: CONTEXT_FILES + type;
}

/* FNV-1a. */
static uint64_t hash(unsigned scope, const struct pool *pool, const char *name)
{
	uint64_t sum = 0xcbf29ce484222325 ^ (pool ? object_id(&pool->object) << 8 : scope);

	for (; *name; name++)
		sum = (sum ^ (uint8_t)*name) * 0x100000001b3;
	return sum ^ sum >> 32;
}

static bool is_in(const struct object *object, unsigned scope, const struct pool *pool)
{
	return object->parent == pool && (pool || name_scope(object->wire.type) == scope);
}

void object_name(struct object *object, const char *name)
{
	struct label *label = label_of(object);

	if (label->listed)
		hash_remove(&names, &label->by_name);
	label->listed = name;
	if (!name)
		return;
	free(label->name);
	label->name = must_have(strdup(name));
	label->by_name.id = hash(name_scope(object->wire.type), object->parent, name);
	if (!hash_add(&names, &label->by_name))
		must_have(NULL);
}

bool object_is_listed(const struct object *object)
{
	return object->label && object->label->name ? object->label->listed
						    : object_id(object) < OWN_IDS;
}

void *object_named(unsigned scope, const struct pool *pool, const char *name)
{
	uint64_t key = hash(scope, pool, name);

	for (struct hash_entry *found = hash_find(&names, key); found;
	     found = hash_scan(found->next, key)) {
		struct label *label = CONTAINER_OF(found, struct label, by_name);

		if (is_in(label->object, scope, pool) && strcmp(label->name, name) == 0)
			return label->object;
	}
	struct object *object = object_find(strtoull(name, NULL, 10));

	return object && is_in(object, scope, pool) && object_is_listed(object) &&
			       strcmp(name_of(object).text, name) == 0
		       ? object
		       : NULL;
}

struct path name_of(const struct object *object)
{
	struct path name;

	if (object->label && object->label->name)
		snprintf(name.text, sizeof(name.text), "%s", object->label->name);
	else
		snprintf(name.text, sizeof(name.text), "%s%lu",
			 object_id(object) >= OWN_IDS ? "_" : "", object_id(object) % OWN_IDS);
	return name;
}

struct path path_of(const struct object *object)
{
	const struct object *top = object->parent ? &object->parent->object : object;
	struct path path;

	snprintf(path.text, sizeof(path.text), "%.20s/%.255s%s%.255s",
		 class_of(top->wire.type)->word, name_of(top).text, object->parent ? "/" : "",
		 object->parent ? name_of(object).text : "");
	return path;
}

void label_move(struct object *from, struct object *to)
{
	to->label = label_of(from);
	to->label->object = to;
	from->label = NULL;
}

void label_touch(struct object *object)
{
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	label_of(object)->time = now.tv_sec * 1000000000 + now.tv_nsec;
}

void label_withdraw(struct object *object)
{
	object_name(object, NULL);
	hash_remove(&nodes, &object->label->by_node);
}

void label_free(struct label *label)
{
	free(label->name);
	free(label->debug_name);
	free(label);
}

static void handle_NameObjectGPUFS(struct call *call)
{
	struct wire_NameObjectGPUFS *args = &call->args.NameObjectGPUFS;
	struct object *object = object_find(args->object);

	if (!object)
		return;
	struct label *label = label_of(object);

	free(label->debug_name);
	label->debug_name =
		args->pName && *args->pName
			? make_printable(must_have(strndup(args->pName, DEBUG_NAME_MAX)))
			: NULL;
}

void label_register(void)
{
	SET_HANDLER(NameObjectGPUFS);
}
