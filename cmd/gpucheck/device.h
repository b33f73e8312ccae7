/* The Vulkan that the checks share. A failure ends the check, and nothing is ever destroyed. */
#pragma once

#include "cmd/gpucheck/check.h"

#define STYPE(name) .sType = VK_STRUCTURE_TYPE_##name
#define MUST(call) must_succeed(call, #call)
/* CREATE(device, Fence, FENCE, .flags = 0) is a new fence. */
#define CREATE(device, Type, TYPE, ...)                                                         \
	({                                                                                      \
		Vk##Type made;                                                                  \
		must_succeed(vkCreate##Type((device)->handle,                                   \
					    &(Vk##Type##CreateInfo){ STYPE(TYPE##_CREATE_INFO), \
								     __VA_ARGS__ },             \
					    NULL, &made),                                       \
			     "vkCreate" #Type);                                                 \
		made;                                                                           \
	})
#define SHADER(device, code) \
	CREATE(device, ShaderModule, SHADER_MODULE, .codeSize = sizeof(code), .pCode = (code))
#define COHERENT_TYPE UINT32_MAX

struct device {
	VkPhysicalDevice physical;
	struct description description;

	VkDevice handle;
	VkQueue queue;
	VkCommandPool pool;
	VkFence fence;
};

struct buffer {
	VkBuffer handle;
	VkDeviceMemory memory;
	uint32_t *words;
};

void must_succeed(VkResult result, const char *call);

/* Fills in `physical` and `description`. */
void device_find(struct device *device, const struct identity *gpu, bool direct);
/* The first family with these flags. Without one, the check does not apply. */
uint32_t device_family(const struct device *device, VkQueueFlags flags);
/* Fills in the rest, with this many queues of the family. `queue` is the first. */
void device_open(struct device *device, uint32_t family, uint32_t queues);

VkDeviceMemory memory_allocate(const struct device *device, VkMemoryRequirements needs,
			       VkMemoryPropertyFlags flags);
/* Mapped, in that memory type or in COHERENT_TYPE. */
struct buffer buffer_make(const struct device *device, size_t size, uint32_t type);

VkCommandBuffer commands_begin(const struct device *device);
/* Makes all writes so far visible to later commands and to the host. */
void commands_barrier(VkCommandBuffer commands);
void commands_end(VkCommandBuffer commands);
/* Submits them to `queue`, and waits. */
void commands_run(const struct device *device, VkCommandBuffer commands);

void expect_word(const char *what, size_t index, uint32_t found, uint32_t wanted);
