/*
 * The part of the tree that the daemon holds itself, and the inode numbers of all of it. A number
 * says where its file is, so the daemon remembers nothing about what the kernel has looked up:
 *
 *   | slot of a context, or SLOT_GLOBAL | object: a worker's, a GPU or a uid | file |
 *   63                                  40                                    6      0
 */
#pragma once

#include <stdio.h>

#include "gpufs/contexts/context.h"

enum global_file {
	ROOT_SELF = CONTEXT_FILES,
	ROOT_CTL,
	ROOT_STATUS,
	ROOT_ERROR,
	ROOT_LIMITS,
	ROOT_METRICS,
	ROOT_SKIPPED,
	ROOT_USERS,
	USER_SELF,
	USER_STATUS,
	GPU_SELF,
	GPU_INFO,
	GPU_MEMORY,
	GPU_EXTENSIONS,
	GPU_STATUS,
	GPU_CLONE,
	GPU_CONTEXTS,
	TREE_FILES,
};

struct node;

struct file {
	const char *name; /* NULL if it has many, as gpuN has */
	unsigned parent;
	mode_t mode;
	void (*show)(FILE *out, const struct node *node);
	bool needs_refresh; /* what it shows is fresh only after the workers have been asked */
};

/* A file, and what it belongs to. The pointers are good until the loop's next event. */
struct node {
	unsigned file;
	struct gpu *gpu;
	struct user *user;
	struct context *context;
	uint64_t id; /* in a context */
	const struct user *reader; /* once it is open */
};

extern const struct file tree_files[TREE_FILES];

bool node_of(fuse_ino_t inode, struct node *node);
bool node_child(const struct node *parent, const char *name, struct node *child);
struct node node_in_context(struct context *context, uint64_t id);

/* Whether only the worker knows this file; whether only it knows the files in it. */
bool node_is_remote(const struct node *node);
bool node_has_remote_children(const struct node *node);

uint64_t node_inode(const struct node *node);
/* Of a node that is not remote. */
void node_entry(const struct node *node, struct fuse_entry_param *entry);
/* Of a remote one. False if the worker's attributes make no sense. */
bool node_remote_entry(struct context *context, const struct attributes *attributes,
		       struct fuse_entry_param *entry);

typedef void node_visitor(void *state, const char *name, const struct node *child);
void node_list(const struct node *parent, node_visitor *visit, void *state);
