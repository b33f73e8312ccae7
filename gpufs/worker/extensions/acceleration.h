/* Acceleration structures. The base of each is the buffer that it lies in. */
#pragma once

#include "gpufs/worker/objects/object.h"

struct acceleration {
	struct object object;
	VkAccelerationStructureTypeKHR type;
	VkDeviceSize offset, size;
};

void acceleration_register(void);
