/* The stand-in's face to the loader. What it does not override is lavapipe's. */
#include <dlfcn.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "driver.h"

static VkInstance real_instance;
static int log_fd = -1;

/* If the library is preloaded, this is before a worker's sandbox closes. */
__attribute__((constructor)) static void open_log(void)
{
	const char *path = getenv("STANDIN_LOG");

	if (path)
		log_fd = open(path, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0666);
}

void log_line(const char *format, ...)
{
	char line[1024];
	va_list args;

	if (log_fd < 0)
		return;
	va_start(args, format);
	vsnprintf(line, sizeof(line), format, args);
	va_end(args);
	size_t length = strlen(line);

	line[length] = '\n';
	(void)!write(log_fd, line, length + 1);
}

void complain(const char *complaint)
{
	fprintf(stderr, "stand-in: %s\n", complaint);
	abort();
}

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
	const struct override *lists[] = { own,
					   failure_overrides,
					   instance_overrides,
					   memory_overrides,
					   physical_overrides,
					   queue_overrides,
					   resource_overrides };

	if (scripted_function(name))
		return scripted_function(name);
	for (size_t i = 0; i < sizeof(lists) / sizeof(*lists); i++)
		for (const struct override *row = lists[i]; row->name; row++)
			if (!strcmp(row->name, name))
				return row->function;
	return real;
}

EXPORTED PFN_vkVoidFunction vk_icdGetInstanceProcAddr(VkInstance instance, const char *name)
{
	real_instance = instance ?: real_instance;
	return find(name, real_function(name));
}

EXPORTED VkResult vk_icdNegotiateLoaderICDInterfaceVersion(uint32_t *version)
{
	VkResult (*negotiate)(uint32_t *) = real_symbol(__func__);

	*version = *version < 5 ? *version : 5;
	return negotiate ? negotiate(version) : VK_ERROR_INCOMPATIBLE_DRIVER;
}
