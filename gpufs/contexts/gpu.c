/* Keeps the list of GPUs, and reads a probe's description of one. */
#include "gpufs/contexts/gpu.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "gpufs/process/log.h"
#include "gpufs/users/policy.h"
#include "gpufs/vfio/server.h"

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

void gpus_sort(struct gpu *list, unsigned count)
{
	for (unsigned i = 1; i < count; i++) {
		struct gpu gpu = list[i];
		unsigned at = i;

		for (; at && rank(&list[at - 1]) > rank(&gpu); at--)
			list[at] = list[at - 1];
		list[at] = gpu;
	}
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

static void free_text(struct gpu *gpu)
{
	free((char *)gpu->source);
	free((char *)gpu->sharing);
	free(gpu->info);
	free(gpu->memory_types);
	free(gpu->extensions);
}

bool gpu_describe(struct gpu *gpu, const struct gpu *model, const char *report)
{
	char *info = section_of(report, NULL);

	*gpu = *model;
	gpu->info = info;
	if (info && gpu->vfio) {
		if (asprintf(&gpu->info, "%spci %s\nowner %u\n", info, gpu->source, geteuid()) < 0)
			gpu->info = NULL;
		free(info);
	}
	gpu->memory_types = section_of(report, "memory");
	gpu->extensions = section_of(report, "extensions");
	gpu->memory = number_of(report, "memory");
	gpu->shared_types = number_of(report, "shared_types");
	gpu->sharing = value_of(report, "sharing");
	gpu->source = strdup(model->source);
	if (gpu->source && gpu->info && gpu->memory_types && gpu->extensions && gpu->sharing)
		return true;
	free_text(gpu);
	return false;
}

void gpu_discard(struct gpu *found)
{
	if (found->vfio)
		vfio_server_close(found->vfio);
	free_text(found);
}

struct gpu *gpu_like(const struct gpu *found)
{
	for (struct gpu *gpu = gpus; gpu < gpus + gpu_count; gpu++)
		if (strcmp(gpu->source, found->source) == 0 && strcmp(gpu->key, found->key) == 0)
			return gpu;
	return NULL;
}

void gpu_add(struct gpu *found)
{
	struct gpu *gpu = &gpus[gpu_count++];

	*gpu = *found;
	list_init(&gpu->contexts);
	policy_add_gpu(gpu->memory);
}

void gpu_update(struct gpu *gpu, struct gpu *found)
{
	if (strcmp(gpu->memory_types, found->memory_types) != 0)
		log_event(LOG_WARNING, "gpu%u/memory has changed, for new contexts",
			  gpu_number(gpu));
	found->contexts = gpu->contexts;
	found->clones = gpu->clones;
	found->past_submits = gpu->past_submits;
	free_text(gpu);
	*gpu = *found;
	policy_add_gpu(gpu->memory);
}

void gpus_close(void)
{
	for (unsigned i = 0; i < gpu_count; i++)
		if (gpus[i].vfio)
			vfio_server_close(gpus[i].vfio);
}
