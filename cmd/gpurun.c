/* gpurun: runs a command with libvkfs as its only driver, on a private mount if need be. */
#include <errno.h>
#include <fcntl.h>
#include <getopt.h>
#include <limits.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cmd/private_mount.h"
#include "cmd/recorder.h"

#define USAGE "usage: gpurun [-m SIZE] [-t FILE] COMMAND [ARGUMENT...]"

static const char help[] = USAGE "\nRun a Vulkan program on gpufs.\n\n"
				 "  -m SIZE   limit its device memory, such as to 512M\n"
				 "  -t FILE   record its Vulkan calls there, as text\n"
				 "  --help, --version\n\nSee gpurun(1).";

/* As env and timeout have them. */
enum {
	EXIT_OWN_FAULT = 125,
	EXIT_CANNOT_RUN,
	EXIT_NOT_FOUND
};

static pid_t command_pid;
static const char *trace_file;

static void tidy_up(void)
{
	recorder_stop();
	private_mount_stop();
}

__attribute__((format(printf, 1, 2))) static _Noreturn void fail(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	fputs("gpurun: ", stderr);
	vfprintf(stderr, format, args);
	fputc('\n', stderr);
	va_end(args);
	tidy_up();
	exit(EXIT_OWN_FAULT);
}

static void choose_mount(void)
{
	struct fault fault;

	if (mount_choose(&fault))
		return;
	if (*fault.text)
		fail("%s", fault.text);
	tidy_up();
	exit(EXIT_OWN_FAULT);
}

/* The daemon holds this process, and all that it starts, to the limit together. */
static void limit_memory(const char *size)
{
	char path[PATH_MAX], why[640] = "";

	if (!*size || size[strcspn(size, " \t\r\n\"'\\#")])
		fail("-m takes a size, such as 512M");
	snprintf(path, sizeof(path), "%s/ctl", getenv("GPUFS"));
	int fd = open(path, O_WRONLY | O_CLOEXEC);

	if (fd < 0)
		fail("%s: %m", path);
	if (dprintf(fd, "limit process memory=%s\n", size) >= 0 && close(fd) == 0)
		return;
	snprintf(path, sizeof(path), "%s/error", getenv("GPUFS"));
	FILE *error = fopen(path, "re");

	if (!error || !fgets(why, sizeof(why), error))
		fail("-m: %m");
	fail("-m: %.*s", (int)strcspn(why, "\n"), why);
}

static _Noreturn void become_command(char **command)
{
	execvp(command[0], command);
	int status = errno == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_RUN;

	fprintf(stderr, "gpurun: %s: %m\n", command[0]);
	_exit(status);
}

/* The terminal sends its signals to the command itself. Those from kill come to us alone. */
static void pass_on(int number, siginfo_t *info, void *context)
{
	if (info->si_code <= 0)
		kill(command_pid, number);
}

static int run_and_wait(char **command)
{
	static const int numbers[] = { SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2 };
	struct sigaction action = { .sa_sigaction = pass_on, .sa_flags = SA_SIGINFO | SA_RESTART };
	int status = 0;

	if ((command_pid = fork()) < 0)
		fail("cannot start %s: %m", command[0]);
	if (!command_pid)
		become_command(command);
	for (size_t i = 0; i < sizeof(numbers) / sizeof(*numbers); i++)
		sigaction(numbers[i], &action, NULL);
	while (waitpid(command_pid, &status, trace_file ? WNOHANG : 0) == 0)
		recorder_turn();
	if (trace_file && !recorder_finish())
		fail("%s: %m; the trace is not whole", trace_file);
	tidy_up();
	return WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
}

int main(int argc, char **argv)
{
	static const struct option options[] = { { "help", 0, NULL, 'h' },
						 { "version", 0, NULL, 'V' },
						 { 0 } };
	const char *memory = NULL;
	struct fault fault;

	opterr = 0;
	for (int letter; (letter = getopt_long(argc, argv, "+hVm:t:", options, NULL)) != -1;) {
		if (letter == '?')
			fail(USAGE);
		if (letter == 'm' || letter == 't') {
			*(letter == 'm' ? &memory : &trace_file) = optarg;
			continue;
		}
		puts(letter == 'V' ? "gpurun " GPUFS_VERSION : help);
		return 0;
	}
	if (optind == argc)
		fail(USAGE);
	signal(SIGCHLD, SIG_DFL);
	choose_mount();
	if (memory)
		limit_memory(memory);
	if (!choose_libvkfs(&fault))
		fail("%s", fault.text);
	if (trace_file && !recorder_start(trace_file, temporary_folder()))
		fail("cannot record to %s: %m", trace_file);
	if (!mount_is_private() && !trace_file)
		become_command(argv + optind);
	return run_and_wait(argv + optind);
}
