/* gputop: shows who uses the GPUs of a mount, and how. */
#include <err.h>
#include <getopt.h>
#include <locale.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cmd/gputop/tables.h"
#include "cmd/mounts.h"

#define USAGE "usage: gputop [-b] [-c CONTEXT] [-d SECONDS] [-n COUNT] [DIR]"
#define DELAY_SECONDS_MAX 3600

static const char help[] = USAGE "\nShow who uses the GPUs of a gpufs mount.\n\n"
				 "  -b           print plain lines, even on a terminal\n"
				 "  -c CONTEXT   show the pools of this context\n"
				 "  -d SECONDS   the interval\n"
				 "  -n COUNT     stop after this many intervals\n"
				 "  --help, --version\n\nSee gputop(1).";

static struct {
	bool plain;
	const char *context;
	double seconds;
	unsigned long rounds;
} options = { .seconds = 1 };

static double read_number(int letter, double least, double most)
{
	char *end;
	double number = strtod(optarg, &end);

	if (*end || !(number >= least && number <= most))
		errx(2, "-%c takes a number from %g to %.0f, and was given '%s'", letter, least,
		     most, optarg);
	return number;
}

static void read_options(int argc, char **argv)
{
	static const struct option names[] = { { "help", 0, NULL, 'h' },
					       { "version", 0, NULL, 'V' },
					       { 0 } };

	opterr = 0;
	for (int letter; (letter = getopt_long(argc, argv, "bc:d:n:hV", names, NULL)) != -1;) {
		if (letter == 'b') {
			options.plain = true;
		} else if (letter == 'c') {
			options.context = optarg;
		} else if (letter == 'd') {
			options.seconds = read_number(letter, 0.01, DELAY_SECONDS_MAX);
		} else if (letter == 'n') {
			options.rounds = (unsigned long)read_number(letter, 1, UINT32_MAX);
		} else if (letter == '?') {
			errx(2, USAGE);
		} else {
			puts(letter == 'V' ? "gputop " GPUFS_VERSION : help);
			exit(0);
		}
	}
	if (argc - optind > 1)
		errx(2, USAGE);
}

static void enter_mount(const char *directory)
{
	if (directory)
		setenv("GPUFS", directory, 1);
	const char *given = getenv("GPUFS");
	char *mount = mount_find();

	if (!mount && given && *given)
		errx(1, "%s is no gpufs mount that you can use", given);
	if (!mount)
		errx(1, "there is no gpufs mount; run: gpufs DIR");
	if (chdir(mount) < 0)
		err(1, "%s", mount);
	free(mount);
}

/* By its name, with or without its GPU's. The caller frees the result. */
static char *find_context(const struct sample *sample, const char *name)
{
	for (size_t i = 0; i < sample->contexts.count; i++) {
		const char *whole = sample->contexts.items[i].name;

		if (strcmp(whole, name) == 0 || strcmp(strchr(whole, '/') + 1, name) == 0)
			return strdup(whole);
	}
	errx(1, "there is no context %s that you can see", name);
}

static void print(char *table)
{
	puts(table);
	free(table);
}

static bool print_rounds(struct sample *sample, const char *chosen)
{
	for (unsigned long round = 0; round < (options.rounds ?: 1); round++) {
		usleep((useconds_t)(options.seconds * 1e6));
		if (!sample_take(sample))
			return false;
		print(table_of_gpus(sample));
		print(table_of_users(sample));
		print(table_of_contexts(sample));
		if (chosen)
			print(table_of_pools(chosen));
		if (fflush(stdout) != 0)
			err(1, "standard output");
	}
	return true;
}

int main(int argc, char **argv)
{
	const char *terminal = getenv("TERM");
	struct sample sample = { 0 };

	setlocale(LC_CTYPE, "");
	read_options(argc, argv);
	enter_mount(argv[optind]);
	sample_take(&sample);
	char *chosen = options.context ? find_context(&sample, options.context) : NULL;
	bool plain = options.plain || !isatty(STDOUT_FILENO) || !terminal ||
		     strcmp(terminal, "dumb") == 0;
	bool alive = plain ? print_rounds(&sample, chosen)
			   : screen_run(&sample, chosen, (unsigned)(options.seconds * 1000),
					options.rounds ?: ULONG_MAX);

	free(chosen);
	sample_finish(&sample);
	if (!alive)
		errx(1, "the mount has gone");
	return 0;
}
