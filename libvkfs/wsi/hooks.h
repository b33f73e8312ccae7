/* Where swapchains touch the rest of Vulkan. */
#pragma once

#include "libvkfs/scratch.h"

/*
 * An image is acquired only once it is idle, so its semaphore is signalled in the program alone,
 * and the wait for it never reaches the driver. These return the VkSubmitInfo, or the
 * VkSubmitInfo2, without such waits.
 */
const void *waits_drop_acquired(struct scratch *scratch, uint32_t count, const void *infos);
const void *waits_drop_acquired2(struct scratch *scratch, uint32_t count, const void *infos);

/* `info`, or how the swapchain's own images are made if it asks for an alias of one. */
const VkImageCreateInfo *swapchain_image_info(const VkImageCreateInfo *info);
/* `bind`, with the memory of the swapchain's image if it names one. */
VkBindImageMemoryInfo swapchain_image_bind(const VkBindImageMemoryInfo *bind);
