/* What a handle points to. Most objects are only this: the worker has the rest. */
#pragma once

#include <vulkan/vk_icd.h>

#include "libvkfs/transport/connection.h"

struct object {
	struct wire_handle wire;
	struct connection *connection;
	struct private_value *private_values;
};

#define HANDLE(object) ((void *)(object))

static inline struct connection *object_connection(const void *handle)
{
	return ((const struct object *)handle)->connection;
}

static inline void object_init(struct object *object, struct connection *connection, uint64_t id)
{
	object->wire = (struct wire_handle){ .loader_data = (void *)ICD_LOADER_MAGIC, .id = id };
	object->connection = connection;
}
