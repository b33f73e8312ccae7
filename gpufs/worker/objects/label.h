/* What the tree knows of an object. It is made when first needed, so the hot path pays nothing. */
#pragma once

#include "gpufs/worker/objects/object.h"

struct label {
	struct object *object;
	struct hash_entry by_node; /* its id is the object's part of an inode number */
	struct hash_entry by_name;
	char *name; /* NULL if it goes by its id */
	bool listed; /* false once the name is taken away */
	char *debug_name;
	/* Of a plain file. */
	uint32_t mode, openings;
	uint32_t writers; /* the openings that have FILE_COMMITS */
	int64_t time;
	uint64_t snapshot_size; /* of a file that is made when it is opened, as it last was */
};

struct path {
	char text[2 * 256 + 32];
};

struct label *label_of(struct object *object);
struct object *object_of_node(uint64_t number);

/* With NULL the object leaves its directory, and keeps the old name for messages. */
void object_name(struct object *object, const char *name);
/* Where a type's names must be unique: its directory, or if it has none a number of its own. */
unsigned name_scope(VkObjectType type);
/* Looks in a pool, or if that is NULL in a scope. */
void *object_named(unsigned scope, const struct pool *pool, const char *name);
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

void label_register(void);
