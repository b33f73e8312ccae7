/* What the parts of the stand-in share. */
#pragma once

#include "standin.h"
#include "util/list.h"
#include "wire/wire.h"

struct override {
	const char *name; /* NULL ends a list */
	PFN_vkVoidFunction function;
};

/* clang-format off */
#define OVERRIDE(name) { "vk" #name, (PFN_vkVoidFunction)(name) }
/* For what was an extension before it was core. */
#define OVERRIDE_WITH_KHR(name) OVERRIDE(name), { "vk" #name "KHR", (PFN_vkVoidFunction)(name) }
/* clang-format on */
#define EXPORTED __attribute__((visibility("default")))
#define REAL(name) ((PFN_vk##name)real_function("vk" #name))

#define DMA_BUF VK_EXTERNAL_MEMORY_HANDLE_TYPE_DMA_BUF_BIT_EXT
#define HOST_POINTER VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT

extern const struct override failure_overrides[], instance_overrides[], memory_overrides[],
	physical_overrides[], queue_overrides[], resource_overrides[];

PFN_vkVoidFunction real_function(const char *name);
/* The result that was ordered for this call, once; else VK_SUCCESS. */
VkResult ordered_result(enum standin_call call);
/* A line for $STANDIN_LOG. */
void log_line(const char *format, ...) PRINTF(1);
/* Aborts for a misuse of the driver, or a failure of its own. */
_Noreturn void complain(const char *complaint);
#define require(condition, complaint) ((condition) ? (void)0 : complain(complaint))

/* What the script has for this function or device, or NULL. */
PFN_vkVoidFunction scripted_function(const char *name);
const char *scripted_name(VkPhysicalDevice physical);

void queues_create(VkDevice device, const VkDeviceCreateInfo *info);
void queues_destroy(VkDevice device);
