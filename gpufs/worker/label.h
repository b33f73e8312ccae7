/* What the tree knows of an object. It is made when first needed, so the hot path pays nothing. */
#pragma once

#include "gpufs/worker/object.h"

struct label {
	struct object *object;
	struct wire_handle by_node; /* its id is the object's part of an inode number */
	struct wire_handle by_name;
	char *name; /* NULL if it goes by its id */
	bool listed; /* false once the name is taken away */
	char *debug_name;
	/* Of a plain file. */
	uint32_t mode, openings;
	int64_t time;
};

struct path {
	char text[2 * 256 + 32];
};

struct label *label_of(struct object *object);
struct object *object_of_node(uint64_t number);

/* With NULL the object leaves its directory, and keeps the old name for messages. */
void object_name(struct object *object, const char *name);
/* Where the names of a type are: its directory, or for one that has none, a number of its own. */
unsigned shelf_of(VkObjectType type);
/* Looks in a pool, or with none on a shelf. */
void *object_named(unsigned shelf, const struct pool *pool, const char *name);
bool object_is_listed(const struct object *object);
/* Its name in its directory; its path from the context's. */
struct path name_of(const struct object *object);
struct path path_of(const struct object *object);
/* Gives the name and the files of one object to another, which has none. */
void label_move(struct object *from, struct object *to);
void label_touch(struct object *object);

/* For object.c: the object is destroyed; its record is freed. */
void label_withdraw(struct object *object);
void label_free(struct label *label);
