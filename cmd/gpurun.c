/* gpurun: runs a command with libvkfs as its only driver, on a private mount if need be. */
#include <errno.h>
#include <fcntl.h>
#include <getopt.h>
#include <libgen.h>
#include <limits.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cmd/mounts.h"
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

static char private_mount[PATH_MAX];
static pid_t daemon_pid, command_pid;
static const char *trace_file;

static void stop_daemon(void)
{
	recorder_stop();
	if (daemon_pid > 0) {
		kill(daemon_pid, SIGTERM);
		while (waitpid(daemon_pid, NULL, 0) < 0 && errno == EINTR)
			;
	}
	if (*private_mount)
		rmdir(private_mount);
}

__attribute__((format(printf, 1, 2))) static _Noreturn void fail(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	fputs("gpurun: ", stderr);
	vfprintf(stderr, format, args);
	fputc('\n', stderr);
	va_end(args);
	stop_daemon();
	exit(EXIT_OWN_FAULT);
}

/* A file of the installed tree that this program is in. The caller owns the path. */
static char *installed(const char *name)
{
	char self[PATH_MAX] = "", *path;

	if (readlink("/proc/self/exe", self, sizeof(self) - 1) < 0 ||
	    asprintf(&path, "%s/%s", dirname(dirname(self)), name) < 0)
		fail("/proc/self/exe: %m");
	if (access(path, R_OK) < 0)
		fail("%s: %m; run gpurun from where `meson install` put it", path);
	return path;
}

/* The command's layers are not the worker's, and Ctrl-C is for the command. */
static _Noreturn void become_daemon(const char *program, pid_t parent, int ready)
{
	if (prctl(PR_SET_PDEATHSIG, SIGTERM) < 0 || getppid() != parent)
		_exit(1);
	setsid();
	unsetenv("VK_INSTANCE_LAYERS");
	unsetenv("VK_LOADER_LAYERS_ENABLE");
	dup2(ready, STDOUT_FILENO);
	execl(program, "gpufs", "-f", "-o", "announce", private_mount, NULL);
	perror(program);
	_exit(1);
}

static const char *temporary_folder(void)
{
	const char *runtime = getenv("XDG_RUNTIME_DIR");

	return runtime && access(runtime, W_OK) == 0 ? runtime : getenv("TMPDIR") ?: "/tmp";
}

static void start_daemon(void)
{
	char *program = installed(GPUFS_DAEMON), byte;
	const char *temporary = temporary_folder();
	pid_t self = getpid();
	int ends[2];

	snprintf(private_mount, sizeof(private_mount), "%s/gpurun.XXXXXX", temporary);
	if (!mkdtemp(private_mount) || pipe2(ends, O_CLOEXEC) < 0 || (daemon_pid = fork()) < 0)
		fail("cannot make a mount in %s: %m; set TMPDIR", temporary);
	if (!daemon_pid)
		become_daemon(program, self, ends[1]);
	free(program);
	close(ends[1]);
	/* If it does not get that far, it has said why. */
	if (read(ends[0], &byte, 1) != 1) {
		stop_daemon();
		exit(EXIT_OWN_FAULT);
	}
	close(ends[0]);
	setenv("GPUFS", private_mount, 1);
}

static void choose_mount(void)
{
	const char *chosen = getenv("GPUFS");
	char *found = mount_find();

	if (found)
		setenv("GPUFS", found, 1);
	else if (chosen && *chosen)
		fail("GPUFS=%s is no gpufs mount that you can use; mount it, or unset GPUFS",
		     chosen);
	else
		start_daemon();
	free(found);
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

static void choose_driver(void)
{
	char *manifest = installed(GPUFS_MANIFEST);

	setenv("VK_DRIVER_FILES", manifest, 1);
	setenv("VK_ICD_FILENAMES", manifest, 1);
	unsetenv("VK_ADD_DRIVER_FILES");
	unsetenv("VK_LOADER_DRIVERS_SELECT");
	unsetenv("VK_LOADER_DRIVERS_DISABLE");
	free(manifest);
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
	stop_daemon();
	return WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
}

int main(int argc, char **argv)
{
	static const struct option options[] = { { "help", 0, NULL, 'h' },
						 { "version", 0, NULL, 'V' },
						 { 0 } };
	const char *memory = NULL;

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
	choose_driver();
	if (trace_file && !recorder_start(trace_file, temporary_folder()))
		fail("cannot record to %s: %m", trace_file);
	if (!daemon_pid && !trace_file)
		become_command(argv + optind);
	return run_and_wait(argv + optind);
}
