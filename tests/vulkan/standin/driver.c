/* The stand-in's face to the loader. What it does not override is lavapipe's. */
#include <dlfcn.h>
#include <string.h>

#include "standin.h"

static VkInstance real_instance;

static void *real_symbol(const char *name)
{
	static void *library;

	library = library ?: dlopen("libvulkan_lvp.so", RTLD_NOW);
	return library ? dlsym(library, name) : NULL;
}

PFN_vkVoidFunction real_function(const char *name)
{
	static PFN_vkGetInstanceProcAddr look_up;

	look_up = look_up ?: (PFN_vkGetInstanceProcAddr)real_symbol("vk_icdGetInstanceProcAddr");
	return look_up ? look_up(real_instance, name) : NULL;
}

static PFN_vkVoidFunction find(const char *name, PFN_vkVoidFunction real);

static PFN_vkVoidFunction GetDeviceProcAddr(VkDevice device, const char *name)
{
	return find(name, REAL(GetDeviceProcAddr)(device, name));
}

static PFN_vkVoidFunction find(const char *name, PFN_vkVoidFunction real)
{
	static const struct override own[] = { OVERRIDE(GetDeviceProcAddr), { 0 } };
	const struct override *lists[] = { own, failure_overrides, memory_overrides };

	for (size_t i = 0; i < sizeof(lists) / sizeof(*lists); i++)
		for (const struct override *row = lists[i]; row->name; row++)
			if (!strcmp(row->name, name))
				return row->function;
	return real;
}

PFN_vkVoidFunction vk_icdGetInstanceProcAddr(VkInstance instance, const char *name)
{
	real_instance = instance ?: real_instance;
	return find(name, real_function(name));
}

VkResult vk_icdNegotiateLoaderICDInterfaceVersion(uint32_t *version)
{
	VkResult (*negotiate)(uint32_t *) = real_symbol(__func__);

	*version = *version < 5 ? *version : 5;
	return negotiate ? negotiate(version) : VK_ERROR_INCOMPATIBLE_DRIVER;
}
