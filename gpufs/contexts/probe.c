/* Asks a short-lived worker about a driver's devices, as the daemon loads no driver. */
#include "gpufs/contexts/probe.h"

#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "util/clock.h"

#define PROBE_SECONDS 60
#define REPORT_BYTES_MAX ((size_t)1 << 20)
/* The last ones, as a driver gives up soon after the refusal that matters. */
#define REFUSALS_SHOWN 3

/* How far a report has been read. The pointers are into it. */
struct reading {
	struct search *search;
	struct gpu model;
	const char *device; /* the name of the one that is being tried, until it has an outcome */
	const char *refusals[REFUSALS_SHOWN], *denied;
	unsigned tried;
	bool has_outcome, is_done;
};

void search_skip(struct search *search, const char *kind, const char *format, ...)
{
	struct fault line;
	va_list args;

	va_start(args, format);
	fault_vset(&line, 0, format, args);
	va_end(args);
	search->has_failure |= strcmp(kind, SKIPPED_FAILED) == 0;
	fprintf(search->skipped, "%s %s\n", kind, line.text);
}

bool probe_start(struct probe *probe, struct search *search)
{
	struct fault fault;

	probe->spawn = (struct spawn){ .gpu = &probe->model,
				       .uid = geteuid(),
				       .gid = getegid(),
				       .stats = -1,
				       .log = -1,
				       .first_device = probe->tried };
	probe->deadline = clock_now() + PROBE_SECONDS * 1000000000ull;
	if (spawn_worker(&probe->spawn, &fault))
		return true;
	search_skip(search, SKIPPED_FAILED, "%s: %s", probe->model.source, fault.text);
	return false;
}

/* False if the probe hung. The event loop may reap it first, and then its pid is not ours. */
static bool read_report(const struct probe *probe, char *report)
{
	struct pollfd socket = { .fd = probe->spawn.socket, .events = POLLIN };
	size_t size = 0;
	ssize_t got = 1;

	while (got > 0) {
		int64_t left = (int64_t)(probe->deadline - clock_now()) / 1000000;
		int ready = poll(&socket, 1, (int)MAX(left, 0));

		if (ready == 0)
			break;
		if (ready < 0)
			continue;
		got = read(socket.fd, report + size, REPORT_BYTES_MAX - 1 - size);
		size += MAX(got, 0);
	}
	report[size] = 0;
	close(socket.fd);
	/* One that hangs in the kernel's driver outlasts SIGKILL. */
	if (waitpid(probe->spawn.pid, NULL, WNOHANG) == 0 && kill(probe->spawn.pid, SIGKILL) == 0 &&
	    got <= 0)
		waitpid(probe->spawn.pid, NULL, 0);
	return got <= 0;
}

/* The rest of the first line, if it has this key. The paragraph then ends there. */
static char *single_line(char *paragraph, const char *key)
{
	size_t length = strlen(key);

	if (strncmp(paragraph, key, length) != 0 || paragraph[length] != ' ')
		return NULL;
	paragraph[strcspn(paragraph, "\n")] = 0;
	return paragraph + length + 1;
}

static void note_refusal(struct reading *reading, const char *what)
{
	size_t at = 0;

	while (at < REFUSALS_SHOWN - 1 && strcmp(reading->refusals[at] ?: what, what) != 0)
		at++;
	memmove(reading->refusals + 1, reading->refusals, at * sizeof(what));
	reading->refusals[0] = what;
}

/* A driver that finds nothing has failed if it was kept from a device file. */
static void skip(struct reading *reading, const char *kind, const char *why)
{
	const char *const *refusals = reading->refusals;
	struct fault text;

	fault_set(&text, 0, "%s", why);
	if (refusals[0] && (strcmp(kind, SKIPPED_FAILED) == 0 || strstr(refusals[0], "/dev/"))) {
		kind = SKIPPED_FAILED;
		fault_set(
			&text, 0,
			"%.*s, after the sandbox refused %s%s%s%s%s; if the driver needs that, give -o without=%s",
			(int)strcspn(why, ";"), why, refusals[2] ?: "", refusals[2] ? ", " : "",
			refusals[1] ?: "", refusals[1] ? " and " : "", refusals[0],
			strncmp(refusals[0], "the call ", strlen("the call ")) == 0 ? "seccomp"
										    : "landlock");
	}
	if (reading->denied) {
		kind = SKIPPED_FAILED;
		fault_set(&text, 0, "%.*s, as user %u may not open %s; join that file's group",
			  (int)strcspn(why, ";"), why, geteuid(), reading->denied);
	}
	/* A driver that is short of address space does not load, or crashes, and says no more. */
	if (strcmp(kind, SKIPPED_FAILED) == 0) {
		text.code = ENOMEM;
		fault_add_ulimits(&text);
	}
	if (reading->device && !strstr(why, reading->device))
		fault_prefix(&text, "%s", reading->device);
	search_skip(reading->search, kind, "%s: %s", reading->model.source, text.text);
}

static void take_outcome(struct reading *reading, char *paragraph)
{
	struct search *search = reading->search;
	const char *text;

	if ((text = single_line(paragraph, "error")))
		skip(reading, SKIPPED_FAILED, text);
	else if ((text = single_line(paragraph, "unused")))
		skip(reading, SKIPPED_UNUSED, text);
	else if (search->count == GPUS_MAX)
		skip(reading, SKIPPED_FAILED,
		     "there are too many GPUs; choose drivers with -o icd=");
	else if (gpu_describe(&search->found[search->count], &reading->model, paragraph))
		search->count++;
	else
		skip(reading, SKIPPED_FAILED, "out of memory");
	reading->has_outcome = true;
}

static void take_paragraph(struct reading *reading, char *paragraph)
{
	char *text;

	if ((text = single_line(paragraph, "refused"))) {
		note_refusal(reading, text);
	} else if ((text = single_line(paragraph, "denied"))) {
		reading->denied = text;
	} else if ((text = single_line(paragraph, "trying"))) {
		/* The driver has started without whatever it was refused so far. */
		*reading = (struct reading){ .search = reading->search,
					     .model = reading->model,
					     .tried = reading->tried + 1 };
		snprintf(reading->model.key, sizeof(reading->model.key), "%s", strsep(&text, " "));
		reading->device = text;
	} else if (strcmp(paragraph, "done\n") == 0) {
		reading->is_done = true;
	} else if (!reading->has_outcome) {
		take_outcome(reading, paragraph);
	}
}

/* True if the probe ended while it tried a device, so that there may be others to try. */
static bool take_report(struct probe *probe, struct search *search)
{
	static char report[REPORT_BYTES_MAX];
	struct reading reading = { .search = search, .model = probe->model };
	bool ended = read_report(probe, report);

	for (char *at = report, *end; (end = strstr(at, "\n\n")); at = end + 2) {
		end[1] = 0;
		take_paragraph(&reading, at);
	}
	if (!reading.is_done && !reading.has_outcome)
		skip(&reading, SKIPPED_FAILED,
		     ended ? "the driver crashed when it was tried; see whether vulkaninfo runs"
			   : "the driver hung when it was tried; see whether vulkaninfo runs");
	probe->tried += reading.tried;
	return !reading.is_done && reading.tried;
}

bool probe_finish(struct probe *probe, struct search *search)
{
	unsigned before = search->count;

	while (take_report(probe, search) && !probe->model.vfio && probe->tried < GPUS_MAX &&
	       probe_start(probe, search))
		;
	return search->count > before;
}
