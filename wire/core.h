/* The features of a device that need no extension, and the SPIR-V that they allow. */
#pragma once

#include "wire/wire.h"

struct wire_core {
	uint32_t version;
	VkPhysicalDeviceFeatures2 features;
	VkPhysicalDeviceVulkan11Features features11;
	VkPhysicalDeviceVulkan12Features features12;
	VkPhysicalDeviceVulkan13Features features13;
	VkPhysicalDeviceVulkan11Properties properties11;
	VkPhysicalDeviceVulkan12Properties properties12;
};

/* `name` is the capability's, or NULL if no core feature could allow it. */
bool wire_core_allows(const struct wire_core *core, uint32_t capability, const char **name);
