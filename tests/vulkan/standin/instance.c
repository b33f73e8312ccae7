/* The stand-in's instance, and the devices and troubles that $VK_STANDIN_SCRIPT gives it. */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "driver.h"

#define STEPS_MAX 16

struct step {
	char verb[16], argument[256];
	/* Of a device. Lavapipe has one in each instance. */
	VkInstance instance;
	VkPhysicalDevice physical;
};

static struct step steps[STEPS_MAX + 1];

/* Read at first use, so that a test can change the file for the workers that come later. */
static struct step *script(void)
{
	static bool was_read;
	const char *path = was_read ? NULL : getenv("VK_STANDIN_SCRIPT");
	FILE *file = path ? fopen(path, "re") : NULL;
	char line[300];

	was_read = true;
	require(file || !path, "cannot read $VK_STANDIN_SCRIPT");
	for (size_t i = 0; file && i < STEPS_MAX && fgets(line, sizeof(line), file); i++)
		sscanf(line, "%15s %255[^\n]", steps[i].verb, steps[i].argument);
	if (file)
		fclose(file);
	return steps;
}

static bool is(const struct step *step, const char *verb)
{
	return !strcmp(step->verb, verb);
}

static void crash(void)
{
	raise(SIGKILL);
}

static void hang(void)
{
	log_line("hang");
	for (;;)
		sleep(1);
}

PFN_vkVoidFunction scripted_function(const char *name)
{
	for (const struct step *step = script(); *step->verb; step++)
		if (!strcmp(step->argument, name))
			return is(step, "crash") ? crash : hang;
	return NULL;
}

const char *scripted_name(VkPhysicalDevice physical)
{
	for (const struct step *step = script(); *step->verb; step++)
		if (step->physical == physical)
			return step->argument;
	return NULL;
}

static bool has_temporary_file(const char *variable)
{
	char path[512];

	snprintf(path, sizeof(path), "%s/standin-XXXXXX", getenv(variable) ?: "/tmp");
	int fd = mkstemp(path);

	return fd >= 0 && unlink(path) == 0 && close(fd) == 0;
}

static bool is_met(const struct step *step)
{
	if (is(step, "open"))
		return close(open(step->argument, O_RDONLY | O_CLOEXEC)) == 0;
	if (is(step, "temporary"))
		return has_temporary_file(step->argument);
	if (is(step, "variable"))
		return getenv(step->argument);
	return !is(step, "sync") || syncfs(-1) == 0 || errno == EBADF;
}

static VkResult CreateInstance(const VkInstanceCreateInfo *info,
			       const VkAllocationCallbacks *allocator, VkInstance *made)
{
	const VkApplicationInfo *program = info->pApplicationInfo ?: &(VkApplicationInfo){ 0 };

	log_line("instance application=<%s> %u engine=<%s> %u executable=<%s>",
		 program->pApplicationName ?: "", program->applicationVersion,
		 program->pEngineName ?: "", program->engineVersion, program_invocation_short_name);
	for (const struct step *step = script(); *step->verb; step++)
		if (!is_met(step))
			return VK_ERROR_INITIALIZATION_FAILED;
	for (struct step *step = script(); *step->verb; step++)
		if (is(step, "device"))
			require(!REAL(CreateInstance)(info, NULL, &step->instance), "no instance");
	return REAL(CreateInstance)(info, allocator, made);
}

static VkResult EnumeratePhysicalDevices(VkInstance instance, uint32_t *room,
					 VkPhysicalDevice *list)
{
	uint32_t count = 0;

	if (!getenv("VK_STANDIN_SCRIPT"))
		return REAL(EnumeratePhysicalDevices)(instance, room, list);
	for (struct step *step = script(); *step->verb; step++) {
		if (!is(step, "device") || (list && count == *room))
			continue;
		REAL(EnumeratePhysicalDevices)(step->instance, &(uint32_t){ 1 }, &step->physical);
		if (list)
			list[count] = step->physical;
		count++;
	}
	*room = count;
	return VK_SUCCESS;
}

const struct override instance_overrides[] = {
	OVERRIDE(CreateInstance),
	OVERRIDE(EnumeratePhysicalDevices),
	{ 0 },
};
