/* gpucheck: tries each GPU of a mount, and prints a report that can be pasted into a bug. */
#include <getopt.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "cmd/gpucheck/check.h"
#include "cmd/private_mount.h"
#include "util/clock.h"

#define USAGE "usage: gpucheck"
/* Of the 30 s that are promised, the rest is for unmounting. */
#define BUDGET_NANOSECONDS 27000000000ull
#define LINE_BYTES_MAX 1024

static const char help[] = USAGE "\nTry each GPU through gpufs, and print a report.\n\n"
				 "  --help, --version\n\nSee gpucheck(1).";

enum {
	EXIT_FAILED = 1,
	EXIT_CANNOT_CHECK,
};

static unsigned checks, failures;

__attribute__((format(printf, 1, 2))) static FILE *open_in_mount(const char *format, ...)
{
	char name[64], path[PATH_MAX];
	va_list args;

	va_start(args, format);
	vsnprintf(name, sizeof(name), format, args);
	va_end(args);
	snprintf(path, sizeof(path), "%s/%s", getenv("GPUFS"), name);
	return fopen(path, "re");
}

/* Closes the file at its end. A mount of an older gpufs lacks some, so `file` may be NULL. */
static bool next_line(FILE *file, char line[LINE_BYTES_MAX])
{
	if (file && fgets(line, LINE_BYTES_MAX, file)) {
		line[strcspn(line, "\n")] = 0;
		make_printable(line);
		return true;
	}
	if (file)
		fclose(file);
	return false;
}

/* NULL if the line has another key. */
static const char *value_in(const char *line, const char *key)
{
	size_t length = strlen(key);

	return strncmp(line, key, length) == 0 && line[length] == ' ' ? line + length + 1 : NULL;
}

static void report_mount(void)
{
	char line[LINE_BYTES_MAX];
	struct utsname system;

	uname(&system);
	printf("gpucheck %s, %s %s %s\nmount %s", GPUFS_VERSION, system.sysname, system.release,
	       system.machine, mount_is_private() ? "private" : getenv("GPUFS"));
	for (FILE *file = open_in_mount("status"); next_line(file, line);)
		if (value_in(line, "version") || value_in(line, "sandbox"))
			printf(", %s", line);
	putchar('\n');
	for (FILE *file = open_in_mount("skipped"); next_line(file, line);) {
		bool failed = value_in(line, "failed");

		printf("skipped: %s\n", line);
		checks += failed;
		failures += failed;
	}
}

static void report_info(unsigned number, struct identity *gpu)
{
	static const char *const brief[] = { "type", "id", "engine", "vulkan", "driver" };
	const char *separator = "\n  ";
	char line[LINE_BYTES_MAX];

	for (FILE *file = open_in_mount("gpu%u/info", number); next_line(file, line);) {
		const char *name = value_in(line, "name"), *uuid = value_in(line, "uuid");

		if (name) {
			snprintf(gpu->name, sizeof(gpu->name), "%s", name);
			printf("\ngpu%u: %s", number, name);
		}
		if (uuid)
			snprintf(gpu->uuid, sizeof(gpu->uuid), "%s", uuid);
		for (size_t i = 0; i < COUNT_OF(brief); i++) {
			if (value_in(line, brief[i])) {
				printf("%s%s", separator, line);
				separator = ", ";
			}
		}
	}
	putchar('\n');
	for (FILE *file = open_in_mount("gpu%u/memory", number); next_line(file, line);)
		printf("  memory: %s\n", line);
}

/* Leaves the line open. `alone` is the driver's outcome, if that was tried. */
static void print_outcome(const char *label, const struct outcome *outcome,
			  const struct outcome *alone)
{
	static const char *const words[] = {
		[VERDICT_FAILED] = "FAIL", [VERDICT_HOLDS] = "ok", [VERDICT_INAPPLICABLE] = "n/a"
	};

	checks += outcome->verdict != VERDICT_INAPPLICABLE;
	failures += outcome->verdict == VERDICT_FAILED;
	printf("  %-5s%s", words[outcome->verdict], label);
	if (outcome->verdict != VERDICT_HOLDS)
		printf(": %s", outcome->why.text);
	if (alone && alone->verdict == VERDICT_FAILED)
		printf("; on the driver alone, %s", strcmp(alone->why.text, outcome->why.text) == 0
							    ? "the same"
							    : alone->why.text);
	else if (alone && alone->verdict == VERDICT_HOLDS && outcome->verdict != VERDICT_HOLDS)
		printf("; on the driver alone, it holds");
}

/* A failure is tried on the driver alone too, which tells whose fault it is. */
static void report_check(const char *label, struct check check, bool has_driver)
{
	struct outcome outcome = check_run(&check), alone;

	check.direct = has_driver && outcome.verdict == VERDICT_FAILED;
	if (check.direct)
		alone = check_run(&check);
	print_outcome(label, &outcome, check.direct ? &alone : NULL);
	putchar('\n');
}

/* gpufs may leave a type out, so the driver's number for this one may be higher. */
static bool find_same_type(const VkPhysicalDeviceMemoryProperties *memory, VkMemoryType type,
			   uint32_t *index)
{
	for (; *index < memory->memoryTypeCount; ++*index)
		if (memcmp(&memory->memoryTypes[*index], &type, sizeof(type)) == 0)
			return true;
	return false;
}

static void report_type(struct check check, VkMemoryType type, const struct description *driver)
{
	static const char *const names[BANDWIDTHS] = { "write", "copy", "read" };
	struct outcome outcome = check_run(&check), alone = { .verdict = VERDICT_INAPPLICABLE };
	char label[32];

	snprintf(label, sizeof(label), "memory type %u", check.index);
	check.direct = true;
	if (find_same_type(&driver->memory, type, &check.index))
		alone = check_run(&check);
	print_outcome(label, &outcome, &alone);
	for (size_t i = 0; outcome.verdict == VERDICT_HOLDS && i < BANDWIDTHS; i++) {
		printf("%s %s %.2f", i ? "," : ":", names[i], outcome.bandwidths[i]);
		if (alone.verdict == VERDICT_HOLDS)
			printf(" (%.2f)", alone.bandwidths[i]);
	}
	puts(outcome.verdict == VERDICT_HOLDS ? " GB/s" : "");
}

static void report_family(struct check check, const VkQueueFamilyProperties *family,
			  bool has_driver)
{
	VkQueueFlags flags = family->queueFlags;
	char label[80];

	snprintf(label, sizeof(label), "queue family %u (%u%s%s%s)", check.index,
		 family->queueCount, flags & VK_QUEUE_GRAPHICS_BIT ? " graphics" : "",
		 flags & VK_QUEUE_COMPUTE_BIT ? " compute" : "",
		 flags & VK_QUEUE_TRANSFER_BIT ? " transfer" : "");
	report_check(label, check, has_driver);
}

static void report_gpu(unsigned number, uint64_t deadline)
{
	struct identity gpu = { 0 };
	struct check check = { .gpu = &gpu, .deadline = deadline };

	report_info(number, &gpu);
	const struct outcome found = check_run(&check);
	const struct description *ours = &found.description;

	if (found.verdict != VERDICT_HOLDS) {
		print_outcome("device", &found, NULL);
		putchar('\n');
		return;
	}
	const struct outcome driver =
		check_run(&(struct check){ .gpu = &gpu, .direct = true, .deadline = deadline });
	bool has_driver = driver.verdict == VERDICT_HOLDS;

	if (has_driver)
		puts("  the driver's own bandwidth is in brackets");
	else
		printf("  nothing is compared with the driver alone: %s\n", driver.why.text);
	check.run = check_memory;
	for (check.index = 0; check.index < ours->memory.memoryTypeCount; check.index++)
		if (ours->memory.memoryTypes[check.index].propertyFlags &
		    VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT)
			report_type(check, ours->memory.memoryTypes[check.index],
				    &driver.description);
	check.run = check_family;
	for (check.index = 0; check.index < ours->family_count; check.index++)
		report_family(check, &ours->families[check.index], has_driver);
	check.run = check_compute;
	report_check("compute", check, has_driver);
	check.run = check_draw;
	report_check("draw", check, has_driver);
}

static unsigned count_gpus(void)
{
	unsigned count = 0;

	for (FILE *info; (info = open_in_mount("gpu%u/info", count)); count++)
		fclose(info);
	return count;
}

static void parse_options(int argc, char **argv)
{
	static const struct option options[] = { { "help", 0, NULL, 'h' },
						 { "version", 0, NULL, 'V' },
						 { 0 } };

	opterr = 0;
	int letter = getopt_long(argc, argv, "hV", options, NULL);

	if (letter == 'h' || letter == 'V') {
		puts(letter == 'V' ? "gpucheck " GPUFS_VERSION : help);
		exit(0);
	}
	if (letter != -1 || optind < argc) {
		fputs("gpucheck: " USAGE "\n", stderr);
		exit(EXIT_CANNOT_CHECK);
	}
}

int main(int argc, char **argv)
{
	const uint64_t end = clock_now() + BUDGET_NANOSECONDS;
	struct fault fault;

	parse_options(argc, argv);
	signal(SIGCHLD, SIG_DFL);
	setvbuf(stdout, NULL, _IOLBF, 0);
	if (!mount_choose(&fault)) {
		if (*fault.text)
			fprintf(stderr, "gpucheck: %s\n", fault.text);
		private_mount_stop();
		return EXIT_CANNOT_CHECK;
	}
	report_mount();
	/* The time is shared out, so that a GPU that hangs leaves some for the others. */
	for (unsigned count = count_gpus(), number = 0; number < count; number++) {
		uint64_t now = clock_now(), left = now < end ? end - now : 0;

		report_gpu(number, now + left / (count - number));
	}
	private_mount_stop();
	if (failures || !checks)
		printf("\n%u of %u checks failed\n", failures, checks);
	else
		printf("\nall %u checks hold\n", checks);
	return failures || !checks ? EXIT_FAILED : 0;
}
