/* Finds devices, by asking a short-lived worker about each driver: the daemon loads none. */
#include "gpufs/contexts/gpu.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "gpufs/contexts/manifests.h"
#include "gpufs/contexts/spawn.h"
#include "gpufs/process/options.h"
#include "gpufs/users/policy.h"
#include "gpufs/vfio/server.h"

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
	size_t position = 0;

	while (position < COUNT_OF(order) && !strstr(gpu->info, order[position]))
		position++;
	return position;
}

static void add(struct gpu gpu)
{
	unsigned at = gpu_count++;

	for (; at && rank(&gpus[at - 1]) > rank(&gpu); at--)
		gpus[at] = gpus[at - 1];
	gpus[at] = gpu;
	policy_add_gpu(gpu.memory);
}

static void read_report(const struct spawn *probe, char *report, size_t room)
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

/* The lines after `[name]`, or with no name those before any such line. The caller owns them. */
static char *section_of(const char *report, const char *name)
{
	char heading[32];

	if (name) {
		snprintf(heading, sizeof(heading), "\n[%s]\n", name);
		if (!(report = strstr(report, heading)))
			return NULL;
		report += strlen(heading);
	}
	const char *end = strstr(report - !!name, "\n[");

	return strndup(report, end ? (size_t)(end + 1 - report) : strlen(report));
}

static uint64_t number_of(const char *lines, const char *key)
{
	char *text = value_of(lines, key);
	uint64_t number = text ? strtoull(text, NULL, 10) : 0;

	free(text);
	return number;
}

/* False if memory runs out. */
static bool describe(struct gpu *gpu, const char *report)
{
	char *info = section_of(report, NULL);

	gpu->info = info;
	if (info && gpu->vfio) {
		if (asprintf(&gpu->info, "%spci %s\nowner %u\n", info, gpu->source, geteuid()) < 0)
			gpu->info = NULL;
		free(info);
	}
	gpu->memory_types = section_of(report, "memory");
	gpu->memory = number_of(report, "memory");
	gpu->shared_types = number_of(report, "shared_types");
	gpu->sharing = value_of(report, "sharing");
	return gpu->info && gpu->memory_types && gpu->sharing;
}

static bool spawn_probe(const struct gpu *model, struct spawn *probe, struct fault *fault)
{
	*probe = (struct spawn){
		.gpu = model, .uid = geteuid(), .gid = getegid(), .stats = -1, .log = -1
	};
	return spawn_worker(probe, fault);
}

/* A report has a paragraph for each device, as gpufs/worker/probe/probe.h says. */
static bool take_report(struct gpu model, const struct spawn *probe, struct fault *fault)
{
	static char report[REPORT_BYTES_MAX];
	unsigned before = gpu_count;

	read_report(probe, report, sizeof(report));
	fault_set(fault, ENODEV, "%s: the driver crashed or hung when it was tried", model.source);
	for (char *at = report, *end; (end = strstr(at, "\n\n")); at = end + 2, model.device++) {
		end[1] = 0;
		char *error = value_of(at, "error");

		if (error) {
			fault_set(fault, ENODEV, "%s: %s", model.source, error);
			free(error);
		} else if (gpu_count < GPUS_MAX && describe(&model, at)) {
			add(model);
		}
	}
	return gpu_count > before;
}

static bool find_on_drivers(struct fault *fault)
{
	static struct manifests manifests;
	struct spawn probes[MANIFESTS_MAX];
	struct gpu models[MANIFESTS_MAX];
	unsigned before = gpu_count;
	bool all_work = true;

	if (!manifests_find(&manifests, fault))
		return false;
	for (unsigned i = 0; i < manifests.count; i++) {
		models[i] =
			(struct gpu){ .source = manifests.paths[i], .sharing = options.sharing };
		if (!spawn_probe(&models[i], &probes[i], fault))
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
	return options.icds.count ? all_work : gpu_count > before;
}

static bool drive(const struct pci_gpu *pci, struct fault *fault)
{
	static char addresses[GPUS_MAX + 1][PCI_ADDRESS_MAX];
	struct gpu model = { .sharing = options.sharing };
	struct spawn probe;

	for (unsigned i = 0; i < gpu_count; i++)
		if (strcmp(gpus[i].source, pci->address) == 0)
			return true;
	model.source = memcpy(addresses[gpu_count], pci->address, PCI_ADDRESS_MAX);
	model.vfio = vfio_server_open(pci, fault);
	if (!model.vfio)
		return false;
	if (spawn_probe(&model, &probe, fault) && take_report(model, &probe, fault))
		return true;
	vfio_server_close(model.vfio);
	return false;
}

/* Every GPU that is named must work. With none named, so must every one that is ready. */
static bool find_on_vfio(struct fault *fault)
{
	static struct pci_gpu found[PCI_GPUS_MAX];

	for (unsigned i = 0; i < MAX(options.pcis.count, 1); i++) {
		size_t count = vfio_find(options.pcis.values[i], found, fault);

		for (size_t j = 0; j < count; j++)
			if (!drive(&found[j], fault))
				return false;
		if (!count)
			return false;
	}
	return true;
}

/* A GPU that somebody has bound to vfio-pci is not passed over in silence. */
static bool find_anywhere(struct fault *fault)
{
	static struct pci_gpu found[PCI_GPUS_MAX];
	size_t count = vfio_find(NULL, found, fault);
	struct fault why = { 0 };

	find_on_drivers(fault);
	for (size_t i = 0; i < count; i++) {
		if (drive(&found[i], &why))
			continue;
		if (gpu_count || i + 1 < count)
			fprintf(stderr, "gpufs: not serving a GPU: %s\n", why.text);
		else
			*fault = why;
	}
	return gpu_count > 0;
}

bool gpus_find(struct fault *fault)
{
	bool vfio = options_want("vfio"), host = options_want("host");

	if ((vfio && !find_on_vfio(fault)) || (host && !find_on_drivers(fault)) ||
	    (!vfio && !host && !find_anywhere(fault)))
		return false;
	for (unsigned i = 0; i < gpu_count; i++)
		list_init(&gpus[i].contexts);
	return true;
}

void gpus_close(void)
{
	for (unsigned i = 0; i < gpu_count; i++)
		if (gpus[i].vfio)
			vfio_server_close(gpus[i].vfio);
}
