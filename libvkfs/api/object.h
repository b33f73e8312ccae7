/* Makes and frees what a device's handles point to. */
#pragma once

#include "libvkfs/transport/handle.h"
#include "libvkfs/transport/host.h"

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
