/* Runs searches for GPUs, the later ones on a thread, and puts their results in force. */
#include "gpufs/contexts/discovery.h"

#include <stdlib.h>
#include <unistd.h>

#include "gpufs/contexts/search.h"
#include "gpufs/process/log.h"
#include "gpufs/process/task.h"
#include "gpufs/users/account.h"

/* While it is searching, the task owns `search` and `next_skipped`. */
static struct search search;
static struct {
	char *text;
	size_t size;
} next_skipped;
static bool is_searching, is_wanted_again;
static char *skipped;

void discovery_show_skipped(FILE *out)
{
	fputs(skipped ?: "", out);
}

static bool begin(void)
{
	search = (struct search){ .skipped =
					  open_memstream(&next_skipped.text, &next_skipped.size) };
	return search.skipped;
}

static void note_missing(const bool found[GPUS_MAX], unsigned count)
{
	for (unsigned i = 0; i < count; i++)
		if (!found[i] && !gpus[i].vfio)
			search_skip(
				&search, SKIPPED_FAILED,
				"gpu%u: it was not found again; its contexts go on, but new ones may fail until it is back",
				i);
}

static void adopt(void)
{
	bool found[GPUS_MAX] = { 0 };
	unsigned known = gpu_count;

	gpus_sort(search.found, search.count);
	for (struct gpu *fresh = search.found; fresh < search.found + search.count; fresh++) {
		struct gpu *gpu = gpu_like(fresh);

		if (gpu) {
			found[gpu_number(gpu)] = true;
			gpu_update(gpu, fresh);
		} else if (gpu_count < GPUS_MAX) {
			gpu_add(fresh);
		} else {
			search_skip(&search, SKIPPED_FAILED,
				    "%s: all %d numbers for GPUs are taken; restart gpufs",
				    fresh->source, GPUS_MAX);
			gpu_discard(fresh);
		}
	}
	note_missing(found, known);
	fclose(search.skipped);
	free(skipped);
	skipped = next_skipped.text;
}

static bool has_failed(const char *line)
{
	return strncmp(line, SKIPPED_FAILED " ", strlen(SKIPPED_FAILED " ")) == 0;
}

static const char *next_line(const char *line)
{
	const char *end = strchrnul(line, '\n');

	return end + !!*end;
}

static void read_cause(const char *line, struct fault *cause)
{
	line += strcspn(line, " ");
	line += !!*line;
	fault_set(cause, ENODEV, "%.*s", (int)strcspn(line, "\n"), line);
}

/* Mesa installs a driver for every make of GPU, so one that finds no device is routine. */
static void log_skipped(const char *except)
{
	for (const char *line = skipped ?: ""; *line; line = next_line(line)) {
		struct fault cause;

		read_cause(line, &cause);
		bool is_routine =
			!has_failed(line) && *cause.text == '/' && !search.drivers_were_chosen;

		if (line != except)
			log_event(is_routine ? LOG_INFO : LOG_WARNING, "not served: %s",
				  cause.text);
	}
}

bool discovery_start(struct fault *fault)
{
	const char *last_failure = NULL;

	if (!begin())
		return refuse(fault, ENOMEM, "out of memory");
	search_run(&search);
	adopt();
	if (gpu_count && !search.lacks_wanted) {
		log_skipped(NULL);
		return true;
	}
	for (const char *line = skipped ?: ""; *line; line = next_line(line))
		if (has_failed(line))
			last_failure = line;
	log_skipped(last_failure);
	if (last_failure)
		read_cause(last_failure, fault);
	else
		fault_set(
			fault, ENODEV,
			"no driver finds a device; mesa-vulkan-drivers has lavapipe, which needs no GPU");
	return false;
}

static void run_search(struct task *task)
{
	search_run(&search);
}

static void search_finished(struct task *task)
{
	unsigned known = gpu_count;

	is_searching = false;
	adopt();
	accounts_apply();
	log_skipped(NULL);
	log_event(LOG_INFO, "looked for GPUs again, and found %u more", gpu_count - known);
	if (is_wanted_again)
		discovery_repeat();
}

void discovery_repeat(void)
{
	static struct task task = { .run = run_search, .done = search_finished };
	struct fault fault = { .code = ENOMEM, .text = "out of memory" };

	is_wanted_again = is_searching;
	if (is_wanted_again)
		return;
	if (begin() && !(is_searching = task_start(&task, &fault))) {
		fclose(search.skipped);
		free(next_skipped.text);
	}
	if (!is_searching)
		log_event(LOG_WARNING, "cannot look for GPUs again: %s", fault.text);
}
