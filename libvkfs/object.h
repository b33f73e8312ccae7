/* What a handle points to. Most objects are only this: the worker has the rest. */
#pragma once

#include <vulkan/vk_icd.h>

#include "libvkfs/host.h"
#include "libvkfs/link.h"

struct object {
	struct wire_handle wire;
	struct link *link;
	struct private_value *private_values;
};

#define HANDLE(object) ((void *)(object))

static inline struct link *object_link(const void *handle)
{
	return ((const struct object *)handle)->link;
}

static inline void object_init(struct object *object, struct link *link, uint64_t id)
{
	object->wire = (struct wire_handle){ (void *)ICD_LOADER_MAGIC, id };
	object->link = link;
}

/* The callbacks that an object of this parent's device is made with. */
const VkAllocationCallbacks *object_allocator(const void *parent,
					      const VkAllocationCallbacks *given);
/* Zeroed, with a new id. NULL if there is no memory. */
void *object_new(const void *parent, size_t size, const VkAllocationCallbacks *given);
/* Returns `result`. If that is an error, frees the new object and nulls its handle. */
VkResult object_keep(void *object, void *handle_at, const VkAllocationCallbacks *given,
		     VkResult result);
void object_free(void *handle, const VkAllocationCallbacks *given);

/* private.c */
void private_values_free(struct object *object);
