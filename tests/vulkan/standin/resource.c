/* Which memory types a buffer or an image allows. */
#include <pthread.h>
#include <stdlib.h>

#include "driver.h"
#include "profile.h"

/* A resource that allows only some types. */
struct restriction {
	struct list link;
	const void *handle;
	uint32_t types;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct list restrictions = LIST_EMPTY(restrictions);

static uint32_t external_types(VkExternalMemoryHandleTypeFlags handles)
{
	bool narrowed = handles & HOST_POINTER && profile()->host_import_types;

	return profile_all_types() & (narrowed ? profile()->host_import_types : UINT32_MAX);
}

static uint32_t buffer_types(const VkBufferCreateInfo *info)
{
	const VkExternalMemoryBufferCreateInfo *external =
		CHAINED(info->pNext, EXTERNAL_MEMORY_BUFFER_CREATE_INFO);

	return external_types(external ? external->handleTypes : 0);
}

static uint32_t image_types(const VkImageCreateInfo *info)
{
	const VkExternalMemoryImageCreateInfo *external =
		CHAINED(info->pNext, EXTERNAL_MEMORY_IMAGE_CREATE_INFO);

	if (info->tiling != VK_IMAGE_TILING_LINEAR)
		return profile_all_types() & profile()->tiled_image_types;
	return external_types(external ? external->handleTypes : 0);
}

static void restrict_to(const void *handle, uint32_t types)
{
	if (types == profile_all_types())
		return;
	struct restriction *made = malloc(sizeof(*made));

	require(made, "out of memory");
	*made = (struct restriction){ .handle = handle, .types = types };
	pthread_mutex_lock(&lock);
	list_append(&restrictions, &made->link);
	pthread_mutex_unlock(&lock);
}

static uint32_t look_up(const void *handle, bool forget)
{
	uint32_t types = profile_all_types();

	pthread_mutex_lock(&lock);
	LIST_EACH (struct restriction, restriction, &restrictions, link) {
		if (restriction->handle != handle)
			continue;
		types = restriction->types;
		if (forget) {
			list_remove(&restriction->link);
			free(restriction);
		}
	}
	pthread_mutex_unlock(&lock);
	return types;
}

#define RESOURCE(Type, name)                                                                      \
	static void Destroy##Type(VkDevice device, Vk##Type handle,                               \
				  const VkAllocationCallbacks *allocator)                         \
	{                                                                                         \
		look_up(handle, true);                                                            \
		REAL(Destroy##Type)(device, handle, allocator);                                   \
	}                                                                                         \
	static void Get##Type##MemoryRequirements(VkDevice device, Vk##Type handle,               \
						  VkMemoryRequirements *needs)                    \
	{                                                                                         \
		REAL(Get##Type##MemoryRequirements)(device, handle, needs);                       \
		needs->memoryTypeBits = look_up(handle, false);                                   \
	}                                                                                         \
	static void Get##Type##MemoryRequirements2(VkDevice device,                               \
						   const Vk##Type##MemoryRequirementsInfo2 *info, \
						   VkMemoryRequirements2 *needs)                  \
	{                                                                                         \
		REAL(Get##Type##MemoryRequirements2)(device, info, needs);                        \
		needs->memoryRequirements.memoryTypeBits = look_up(info->name, false);            \
	}                                                                                         \
	static void GetDevice##Type##MemoryRequirements(                                          \
		VkDevice device, const VkDevice##Type##MemoryRequirements *info,                  \
		VkMemoryRequirements2 *needs)                                                     \
	{                                                                                         \
		REAL(GetDevice##Type##MemoryRequirements)(device, info, needs);                   \
		needs->memoryRequirements.memoryTypeBits = name##_types(info->pCreateInfo);       \
	}

RESOURCE(Buffer, buffer)
RESOURCE(Image, image)

static VkResult CreateBuffer(VkDevice device, const VkBufferCreateInfo *info,
			     const VkAllocationCallbacks *allocator, VkBuffer *made)
{
	VkResult result = ordered_result(STANDIN_CreateBuffer)
				  ?: REAL(CreateBuffer)(device, info, allocator, made);

	if (result == VK_SUCCESS)
		restrict_to(*made, buffer_types(info));
	return result;
}

static VkResult CreateImage(VkDevice device, const VkImageCreateInfo *info,
			    const VkAllocationCallbacks *allocator, VkImage *made)
{
	VkResult result = REAL(CreateImage)(device, info, allocator, made);

	if (result == VK_SUCCESS)
		restrict_to(*made, image_types(info));
	return result;
}

const struct override resource_overrides[] = {
	OVERRIDE(CreateBuffer),
	OVERRIDE(CreateImage),
	OVERRIDE(DestroyBuffer),
	OVERRIDE(DestroyImage),
	OVERRIDE(GetBufferMemoryRequirements),
	OVERRIDE(GetImageMemoryRequirements),
	OVERRIDE_WITH_KHR(GetBufferMemoryRequirements2),
	OVERRIDE_WITH_KHR(GetImageMemoryRequirements2),
	OVERRIDE_WITH_KHR(GetDeviceBufferMemoryRequirements),
	OVERRIDE_WITH_KHR(GetDeviceImageMemoryRequirements),
	{ 0 },
};
