/* Says who this program is, by the names that drivers match their workarounds against. */
#include "libvkfs/transport/program.h"

#include <limits.h>
#include <stdio.h>
#include <unistd.h>

#include "util/fault.h"

#define NAME_BYTES 256

/*
 * As Mesa finds it. Wine gives the Windows program's path as argv[0]. Others put their arguments
 * there too, after the path of the executable.
 */
static const char *executable_name(char exe[PATH_MAX])
{
	const char *path = program_invocation_name;
	ssize_t length = readlink("/proc/self/exe", exe, PATH_MAX - 1);

	exe[MAX(length, 0)] = 0;
	if (length > 0 && strncmp(path, exe, length) == 0)
		path = exe;
	const char *separator = strrchr(path, '/') ?: strrchr(path, '\\');

	return separator ? separator + 1 : path;
}

/* Returns the new end. */
static char *put_name(char *end, const char *key, const char *given)
{
	char name[NAME_BYTES];

	snprintf(name, sizeof(name), "%.*s", NAME_BYTES - 1, given ?: "");
	end += sprintf(end, " %s=\"", key);
	for (const char *at = make_printable(name); *at; *end++ = *at++)
		if (*at == '"' || *at == '\\')
			*end++ = '\\';
	return stpcpy(end, "\"");
}

void program_describe(const VkApplicationInfo *application, char message[PROGRAM_MESSAGE_BYTES])
{
	static const VkApplicationInfo nameless;
	char exe[PATH_MAX], *end = stpcpy(message, "program");

	_Static_assert(PROGRAM_MESSAGE_BYTES > 3 * 2 * NAME_BYTES + 200,
		       "each byte may be escaped");
	application = application ?: &nameless;
	end = put_name(end, "application", application->pApplicationName);
	end = put_name(end, "engine", application->pEngineName);
	end = put_name(end, "executable", executable_name(exe));
	sprintf(end, " applicationversion=%u engineversion=%u\n", application->applicationVersion,
		application->engineVersion);
}
