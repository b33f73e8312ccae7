/* Reads what the gpufs tree shows of this program's objects. */
#pragma once

#include "kit/gpu.h"

/* An object's folder. On other drivers it is empty, and assertions on it hold trivially. */
struct node {
	char path[512];
};

/* Gives the object a name that no other has, and finds it by that. */
#define NODE(gpu, TYPE, handle) node_find(gpu, VK_OBJECT_TYPE_##TYPE, (uint64_t)(handle))
struct node node_find(const struct gpu *gpu, VkObjectType type, uint64_t handle);

/* What follows `key` in the status, until the next call. The key must be there. */
const char *node_value(const struct node *node, const char *key);
uint64_t node_number(const struct node *node, const char *key);

#define assert_status(node, key, ...) assert_status_at(node, key, __FILE__, __LINE__, __VA_ARGS__)
void assert_status_at(const struct node *node, const char *key, const char *file, int line,
		      const char *format, ...) __attribute__((format(printf, 5, 6)));
void assert_gone(const struct node *node);
/* Counts the folders inside. */
void assert_children(const struct node *node, size_t count);
