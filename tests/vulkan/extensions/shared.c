/* What the tests of extensions share. */
#include "shared.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void reopen_with(struct gpu *gpu, const char *const *extensions, void *features)
{
	for (const char *const *name = extensions; *name; name++)
		need_extension(gpu, *name);
	gpu_reopen(gpu,
		   &(struct gpu_options){ .device_extensions = extensions, .features = features });
}

struct addressed addressed_make(struct gpu *gpu, VkBufferUsageFlags usage, const void *bytes,
				size_t size)
{
	VkMemoryAllocateFlagsInfo flags = { STYPE(MEMORY_ALLOCATE_FLAGS_INFO),
					    .flags = VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT };
	VkBuffer handle = MAKE(gpu, Buffer, BUFFER, .size = size,
			       .usage = usage | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT);
	struct addressed made = { .handle = handle,
				  .bytes = buffer_back(gpu, handle, &flags).words };

	made.address = vkGetBufferDeviceAddress(
		gpu->device, &(VkBufferDeviceAddressInfo){ STYPE(BUFFER_DEVICE_ADDRESS_INFO),
							   .buffer = handle });
	if (bytes)
		memcpy(made.bytes, bytes, size);
	return made;
}

/* The code lasts until the next call. */
struct spirv spirv_load(const char *name)
{
	static uint32_t code[4096];
	char path[4096];

	snprintf(path, sizeof(path), "%s/%s.spv", getenv("SHADERS") ?: ".", name);
	FILE *file = fopen(path, "re");

	if (!file)
		give_up("%s: %m", path);
	size_t size = fread(code, 1, sizeof(code), file);

	fclose(file);
	assert_in_range(size, 1, sizeof(code) - 1);
	return (struct spirv){ .code = code, .size = size };
}
