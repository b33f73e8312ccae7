/* Finds devices, by asking a short-lived worker about each driver: the daemon loads none. */
#include "gpufs/gpu.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "gpufs/launch.h"
#include "gpufs/manifests.h"
#include "gpufs/options.h"

#define PROBE_SECONDS 60
#define REPORT_BYTES_MAX 65536

struct gpu gpus[GPUS_MAX];
unsigned gpu_count;

/* The value of a `key value` line, which the caller owns, or NULL. */
static char *value_of(const char *lines, const char *key)
{
	size_t length = strlen(key);

	for (; *lines; lines += *lines == '\n') {
		if (strncmp(lines, key, length) == 0 && lines[length] == ' ')
			return strndup(lines + length + 1, strcspn(lines + length + 1, "\n"));
		lines += strcspn(lines, "\n");
	}
	return NULL;
}

static size_t rank(const struct gpu *gpu)
{
	static const char *const order[] = { "\ntype discrete\n", "\ntype integrated\n",
					     "\ntype virtual\n", "\ntype other\n" };
	size_t place = 0;

	while (place < COUNT_OF(order) && !strstr(gpu->info, order[place]))
		place++;
	return place;
}

static void add(struct gpu gpu)
{
	unsigned at = gpu_count++;

	for (; at && rank(&gpus[at - 1]) > rank(&gpu); at--)
		gpus[at] = gpus[at - 1];
	gpus[at] = gpu;
}

static void read_report(const struct launched *probe, char *report, size_t room)
{
	struct timeval limit = { .tv_sec = PROBE_SECONDS };
	size_t size = 0;

	setsockopt(probe->socket, SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof(limit));
	for (ssize_t got; (got = read(probe->socket, report + size, room - 1 - size)) > 0;)
		size += got;
	report[size] = 0;
	close(probe->socket);
	kill(probe->pid, SIGKILL);
	waitpid(probe->pid, NULL, 0);
}

/* A report has a paragraph for each device: its info, or an `error` line. */
static bool take_report(struct gpu model, const struct launched *probe, struct fault *fault)
{
	static char report[REPORT_BYTES_MAX];
	unsigned before = gpu_count;

	read_report(probe, report, sizeof(report));
	fault_set(fault, ENODEV, "%s: the driver crashed or hung when it was tried", model.icd);
	for (char *at = report, *end; (end = strstr(at, "\n\n")); at = end + 2, model.device++) {
		end[1] = 0;
		char *error = value_of(at, "error");

		if (error) {
			fault_set(fault, ENODEV, "%s: %s", model.icd, error);
			free(error);
		} else if (gpu_count < GPUS_MAX && (model.info = strdup(at))) {
			model.sharing = value_of(at, "sharing");
			add(model);
		}
	}
	return gpu_count > before;
}

static bool find_on_drivers(struct fault *fault)
{
	static struct manifests manifests;
	struct launched probes[MANIFESTS_MAX];
	struct gpu models[MANIFESTS_MAX];
	bool all_work = true;

	if (!manifests_find(&manifests, fault))
		return false;
	for (unsigned i = 0; i < manifests.count; i++) {
		models[i] = (struct gpu){ .icd = manifests.paths[i], .sharing = options.sharing };
		if (!launch_worker(&models[i], (const char *[]){ "--probe", NULL }, &probes[i],
				   fault))
			return false;
	}
	for (unsigned i = 0; i < manifests.count; i++) {
		struct fault why;

		if (take_report(models[i], &probes[i], &why))
			continue;
		/* Most drivers are for hardware that is not there: prefer any other complaint. */
		if (all_work || !strstr(why.text, "finds no device"))
			*fault = why;
		all_work = false;
	}
	return options.icds.count ? all_work : gpu_count > 0;
}

bool gpus_find(struct fault *fault)
{
	if (!find_on_drivers(fault))
		return false;
	for (unsigned i = 0; i < gpu_count; i++)
		list_init(&gpus[i].contexts);
	return true;
}
