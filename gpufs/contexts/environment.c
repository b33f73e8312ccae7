/* Chooses the workers' variables, and the place of their shader caches. */
#include "gpufs/contexts/environment.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "gpufs/process/options.h"

#define SYSTEM_CACHE "/var/cache/gpufs"

char **environment;
char *environment_cache;

/* Whoever takes over a worker can read its variables, and root's may hold secrets. */
static bool is_for_drivers(const char *variable)
{
	static const char *const prefixes[] = {
		"VK_",	  "MESA_",    "LP_",
		"LVP_",	  "GALLIUM_", "GALLIVM_",
		"NIR_",	  "AMD_",     "RADV_",
		"ACO_",	  "ANV_",     "INTEL_",
		"NVK_",	  "NOUVEAU_", "TU_",
		"V3D_",	  "PAN_",     "PANVK_",
		"VN_",	  "__GL_",    "__NV_",
		"ASAN_",  "LSAN_",    "LD_LIBRARY_PATH=",
		"UBSAN_", "__EGL_",   "DRIRC_CONFIGDIR=",
	};

	for (size_t i = 0; i < COUNT_OF(prefixes); i++)
		if (strncmp(variable, prefixes[i], strlen(prefixes[i])) == 0)
			return true;
	return false;
}

static bool choose_variables(struct fault *fault)
{
	size_t count = 0;

	while (environ[count])
		count++;
	environment = calloc(count + 2, sizeof(*environment));
	count = 0;
	for (char **variable = environ; environment && *variable; variable++)
		if (!options.allow_other || is_for_drivers(*variable))
			environment[count++] = *variable;
	/*
	 * Drivers allocate for each command that they record. With libc's 7 cached blocks of a
	 * size, a process that has threads takes a lock for most of them. Each cached block can
	 * pin a page, so many more would cost megabytes.
	 */
	if (environment && (options.allow_other || !getenv("GLIBC_TUNABLES")))
		environment[count] = "GLIBC_TUNABLES=glibc.malloc.tcache_count=256";
	return environment || refuse(fault, ENOMEM, "out of memory");
}

static char *cache_path(void)
{
	const char *base = getenv("XDG_CACHE_HOME"), *home = getenv("HOME");
	char *path;

	if (options.cache || options.allow_other)
		return strdup(options.cache ?: SYSTEM_CACHE);
	if (base && *base == '/')
		return asprintf(&path, "%s/gpufs", base) < 0 ? NULL : path;
	if (!home || *home != '/' || asprintf(&path, "%s/.cache/gpufs", home) < 0)
		return NULL;
	*strrchr(path, '/') = 0;
	mkdir(path, 0700);
	path[strlen(path)] = '/';
	return path;
}

/* A worker makes its user's directory in there while it is still root. */
static bool check_cache(const char *path, struct fault *fault)
{
	struct stat status;

	if ((mkdir(path, 0700) < 0 && errno != EEXIST) || stat(path, &status) < 0)
		return refuse(fault, errno, "cache=%s: %m", path);
	return (S_ISDIR(status.st_mode) && status.st_uid == geteuid() && !(status.st_mode & 022)) ||
	       refuse(fault, EPERM, "cache=%s: give a directory that only you can write to", path);
}

/* Drivers work without a cache, so only one that was asked for by name must be there. */
bool environment_init(struct fault *fault)
{
	environment_cache = cache_path();
	if (environment_cache && !check_cache(environment_cache, fault)) {
		free(environment_cache);
		environment_cache = NULL;
		if (options.cache)
			return false;
	}
	return choose_variables(fault);
}
