/* A Vulkan device that owns what is made on it, for programs that stop at the first failure. */
#pragma once

#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <vulkan/vulkan.h>

#define COUNT(array) ((uint32_t)(sizeof(array) / sizeof(*(array))))
#define KIB ((size_t)1024)
#define MIB (KIB * KIB)
/* In nanoseconds. It only turns a hang into a failure, so it is far above any real wait. */
#define PATIENCE 60000000000ull

#define FAMILIES_MAX 16
#define QUEUES_MAX 64

#define STYPE(name) .sType = VK_STRUCTURE_TYPE_##name
#define CHECK(call) check_result(call, #call, __FILE__, __LINE__)
#define DEVICE_CALL(gpu, name) ((PFN_##name)vkGetDeviceProcAddr((gpu)->device, #name))

/* MAKE(gpu, Fence, FENCE, .flags = 0) is a new object, which the gpu owns. */
#define MAKE(gpu, Type, TYPE, ...)                                                               \
	({                                                                                       \
		Vk##Type made;                                                                   \
		CHECK(vkCreate##Type(                                                            \
			(gpu)->device,                                                           \
			&(Vk##Type##CreateInfo){ STYPE(TYPE##_CREATE_INFO), __VA_ARGS__ }, NULL, \
			&made));                                                                 \
		gpu_own(gpu, VK_OBJECT_TYPE_##TYPE, (uint64_t)made);                             \
		made;                                                                            \
	})
#define DESTROY(gpu, handle) gpu_destroy(gpu, (uint64_t)(handle))

struct gpu_options {
	/* A Vulkan 1.0 device with nothing enabled, instead of the newest with every core feature.
	 */
	bool vulkan_1_0;
	bool all_queues; /* of every family, and not only `queue` */
	VkApplicationInfo application; /* its names and their versions */
	const VkAllocationCallbacks *allocator;
	/* More to enable: lists that end in NULL, and a chain of features for the device to
	 * fill. */
	const char *const *instance_extensions, *const *device_extensions;
	void *features;
};

struct gpu {
	VkInstance instance;
	VkDebugUtilsMessengerEXT messenger;
	VkPhysicalDevice physical;
	VkPhysicalDeviceProperties properties;
	VkPhysicalDeviceMemoryProperties memory;
	const VkAllocationCallbacks *allocator;
	VkDevice device;
	uint32_t family;
	VkQueue queue;
	VkCommandPool pool; /* for gpu_begin */
	VkFence fence; /* for gpu_run */
	_Atomic unsigned complaints; /* from the validation layer, if the environment enables it */
	bool lost; /* a test has lost the device on purpose */
	bool cannot_map; /* if set, new buffers have no `words` */
	const char *excused; /* how the ids start of complaints that do not count */

	pthread_mutex_t lock; /* guards the rest */
	struct owned *owned;
	size_t owned_count, owned_capacity;
};

/* Where a failure in this thread goes once it is printed. Without one, the process ends. */
extern _Thread_local void (*failure_handler)(void);
_Noreturn void give_up(const char *format, ...) __attribute__((format(printf, 1, 2)));
void check_result(VkResult result, const char *call, const char *file, int line);

/* Opens the first device. `options` may be NULL. */
void gpu_open(struct gpu *gpu, const struct gpu_options *options);
/* Waits, then destroys what the gpu owns, the newest first. */
void gpu_close(struct gpu *gpu);
bool gpu_offers(const struct gpu *gpu, const char *extension);

void gpu_own(struct gpu *gpu, VkObjectType type, uint64_t handle);
/* Destroys an owned object ahead of gpu_close. */
void gpu_destroy(struct gpu *gpu, uint64_t handle);
