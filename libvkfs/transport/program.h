/* The ctl message that tells a worker's driver which program it serves. */
#pragma once

#include <vulkan/vulkan_core.h>

#define PROGRAM_MESSAGE_BYTES 2048

/* `application` may be NULL. A name that is too long is cut, and what is not printable replaced. */
void program_describe(const VkApplicationInfo *application, char message[PROGRAM_MESSAGE_BYTES]);
