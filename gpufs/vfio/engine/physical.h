/* The host's physical device, cut down to what reaches it through Venus. */
#pragma once

#include "gpufs/common/application.h"
#include "gpufs/vfio/engine/driver.h"

/* Makes the instance, picks a device, and fills in what the driver keeps about it. */
bool vfio_physical_init(struct driver *driver, const struct application *application,
			struct fault *fault);
/* Its place in the driver's `extensions`, or -1. */
int vfio_find_extension(const struct driver *driver, const char *name);
