/* The context's Vulkan device. It has one at a time. */
#pragma once

#include "gpufs/worker/objects/object.h"

/* Makes the record that RING_PHYSICAL_ID names. */
void device_add_physical(void);
/* Destroys every object, and the device if there is one. */
void device_destroy(void);

void device_register(void);
