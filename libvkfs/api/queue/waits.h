/* Takes the waits for acquired images out of a submission. */
#pragma once

#include "libvkfs/api/scratch.h"

/*
 * An image is acquired only once it is idle, so its semaphore is signalled in the program alone,
 * and the wait for it never reaches the driver. These return the VkSubmitInfo, the
 * VkSubmitInfo2 or the VkBindSparseInfo, without such waits.
 */
const void *waits_drop_acquired(struct scratch *scratch, uint32_t count, const void *infos);
const void *waits_drop_acquired2(struct scratch *scratch, uint32_t count, const void *infos);
const void *waits_drop_acquired_sparse(struct scratch *scratch, uint32_t count, const void *infos);
