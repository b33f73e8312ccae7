/* Reads the daemon's command line. */
#include "gpufs/process/options.h"

#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define USAGE "usage: gpufs [-f] [-o OPTION,...] DIR"

struct options options;

static const struct mount_option {
	const char *name;
	const char *values; /* NULL for a flag; with a | in it, the only ones allowed */
	const char *help;
	bool *flag;
	const char **value;
	struct repeated *repeated;
} known[] = {
	{ .name = "allow_other", .help = "let other users in", .flag = &options.allow_other },
	{ .name = "announce", .help = "print DIR once it is mounted", .flag = &options.announce },
	{ .name = "verbose", .help = "log routine events too", .flag = &options.verbose },
	{ .name = "icd",
	  .values = "MANIFEST",
	  .help = "use this Vulkan driver",
	  .repeated = &options.icds },
	{ .name = "pci",
	  .values = "ADDRESS",
	  .help = "drive this GPU through VFIO",
	  .repeated = &options.pcis },
	{ .name = "engine",
	  .values = "host|vfio",
	  .help = "serve only this kind of device",
	  .value = &options.engine },
	{ .name = "sharing",
	  .values = "import|export|copy",
	  .help = "how programs map memory",
	  .value = &options.sharing },
	{ .name = "trial",
	  .values = "yes|no",
	  .help = "try each device with a real copy",
	  .value = &options.trial },
	{ .name = "passthrough",
	  .values = "yes|no",
	  .help = "map rings by FUSE passthrough, if possible",
	  .value = &options.passthrough },
	{ .name = "limits",
	  .values = "FILE",
	  .help = "read users' limits from here",
	  .value = &options.limits },
	{ .name = "subuid",
	  .values = "FILE",
	  .help = "read users' subordinate uids from here",
	  .value = &options.subuid },
	{ .name = "cache",
	  .values = "DIR",
	  .help = "keep each user's shader cache here",
	  .value = &options.cache },
	{ .name = "without",
	  .values = "landlock|seccomp|undumpable",
	  .help = "weaken the sandbox",
	  .repeated = &options.without },
};

static _Noreturn void PRINTF(1) misused(const char *format, ...)
{
	struct fault fault;
	va_list args;

	va_start(args, format);
	fault_vset(&fault, EINVAL, format, args);
	va_end(args);
	fprintf(stderr, "gpufs: %s\n", fault.text);
	exit(2);
}

static void show_help(void)
{
	puts(USAGE "\nShow GPUs as files under DIR, until `fusermount3 -u DIR`.\n\n"
		   "  -f                                      stay in the foreground");
	for (size_t i = 0; i < COUNT_OF(known); i++) {
		int used = printf("  -o %s%s%s", known[i].name, known[i].values ? "=" : "",
				  known[i].values ?: "");

		printf("%*s%s\n", 42 - used, "", known[i].help);
	}
	puts("  --help, --version\n\nSee gpufs(1), and gpufs(4) for the files.");
}

static bool is_one_of(const char *value, const char *choices)
{
	for (size_t length; *choices; choices += length + (choices[length] == '|')) {
		length = strcspn(choices, "|");
		if (strlen(value) == length && strncmp(value, choices, length) == 0)
			return true;
	}
	return false;
}

static void take_option(char *value)
{
	const char *name = strsep(&value, "=");
	const struct mount_option *option = known;

	while (strcmp(option->name, name) != 0)
		if (++option == known + COUNT_OF(known))
			misused("unknown option '%s'; see gpufs --help", name);
	if (option->flag) {
		if (value)
			misused("%s takes no value", name);
		*option->flag = true;
	} else if (!value || !*value ||
		   (strchr(option->values, '|') && !is_one_of(value, option->values))) {
		misused("write %s=%s", name, option->values);
	} else if (option->value) {
		*option->value = value;
	} else if (option->repeated->count == OPTION_REPEATS_MAX) {
		misused("%s can be given %d times at most", name, OPTION_REPEATS_MAX);
	} else {
		option->repeated->values[option->repeated->count++] = value;
	}
}

/* The daemon leaves its working directory. */
static void make_absolute(const char **path)
{
	char *here = *path && **path != '/' ? get_current_dir_name() : NULL, *whole;

	if (here && asprintf(&whole, "%s/%s", here, *path) >= 0)
		*path = whole;
	free(here);
}

bool options_want(const char *engine)
{
	if (options.engine)
		return strcmp(options.engine, engine) == 0;
	return (strcmp(engine, "vfio") == 0 ? options.pcis : options.icds).count > 0;
}

void options_parse(int argc, char **argv)
{
	static const struct option longs[] = { { "help", 0, NULL, 'h' },
					       { "version", 0, NULL, 'V' },
					       { 0 } };

	opterr = 0;
	for (int letter; (letter = getopt_long(argc, argv, "fo:hV", longs, NULL)) != -1;) {
		switch (letter) {
		case 'f':
			options.foreground = true;
			break;
		case 'o':
			for (char *rest = optarg, *option; (option = strsep(&rest, ","));)
				if (*option)
					take_option(option);
			break;
		case 'h':
			show_help();
			exit(0);
		case 'V':
			puts("gpufs " GPUFS_VERSION);
			exit(0);
		default:
			misused(USAGE);
		}
	}
	if (optind != argc - 1)
		misused(USAGE);
	if (options.icds.count && !options_want("host"))
		misused("icd= is for engine=host; leave one of them out");
	if (options.pcis.count && !options_want("vfio"))
		misused("pci= is for engine=vfio; leave one of them out");
	make_absolute(&options.limits);
	make_absolute(&options.subuid);
	make_absolute(&options.cache);
	options.directory = argv[optind];
}
