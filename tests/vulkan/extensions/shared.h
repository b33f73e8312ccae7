/* What the tests of extensions share. */
#pragma once

#include "suite.h"

#define NAMES(...) ((const char *const[]){ __VA_ARGS__, NULL })
/* Calls a command of the device's that an old loader may not export. */
#define CALL(name, ...) DEVICE_CALL(gpu, name)(__VA_ARGS__)

struct addressed {
	VkBuffer handle;
	VkDeviceAddress address;
	void *bytes;
};

/* A device with these extensions and this chain of features. The test is skipped without them. */
void reopen_with(struct gpu *gpu, const char *const *extensions, void *features);
/* Mapped. The gpu owns it. `bytes` may be NULL. */
struct addressed addressed_make(struct gpu *gpu, VkBufferUsageFlags usage, const void *bytes,
				size_t size);
/* The SPIR-V of a file in shaders/, which tests/extensions.bats has compiled into $SHADERS. */
struct spirv spirv_load(const char *name);
