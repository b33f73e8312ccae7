/* Runs a check in a child, on libvkfs or on the driver alone, and stops it if it takes too long. */
#include "cmd/gpucheck/check.h"

#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cmd/gpucheck/device.h"
#include "cmd/private_mount.h"
#include "util/clock.h"

#define CHECK_MILLISECONDS 10000

_Static_assert(sizeof(struct outcome) <= PIPE_BUF, "an outcome must arrive in one read");

static int to_parent;

/* Not exit: the driver's threads are still running, and the kernel tidies up as well. */
static _Noreturn void send_outcome(const struct outcome *outcome)
{
	_exit(write(to_parent, outcome, sizeof(*outcome)) != sizeof(*outcome));
}

void check_end(enum verdict verdict, const char *format, ...)
{
	struct outcome outcome = { .verdict = verdict };
	va_list args;

	va_start(args, format);
	fault_vset(&outcome.why, 0, format, args);
	va_end(args);
	send_outcome(&outcome);
}

/* The user's choice of drivers stands, unless it is libvkfs. An installed libvkfs finds no mount.
 */
static void choose_driver_alone(void)
{
	static const char *const variables[] = { "VK_DRIVER_FILES", "VK_ICD_FILENAMES" };

	for (size_t i = 0; i < COUNT_OF(variables); i++)
		if (strstr(getenv(variables[i]) ?: "", "vkfs"))
			unsetenv(variables[i]);
	setenv("GPUFS", "/nonexistent", 1);
}

static _Noreturn void become_check(const struct check *check)
{
	struct outcome outcome = { .verdict = VERDICT_HOLDS };
	struct device device;
	struct fault fault;

	prctl(PR_SET_PDEATHSIG, SIGKILL);
	/* What a driver prints is no part of the report. Overlays are no part of the check. */
	dup2(STDERR_FILENO, STDOUT_FILENO);
	setenv("VK_LOADER_LAYERS_DISABLE", "~implicit~", 1);
	setenv("NODEVICE_SELECT", "1", 1);
	if (check->direct)
		choose_driver_alone();
	else if (!choose_libvkfs(&fault))
		check_end(VERDICT_FAILED, "%s", fault.text);
	device_find(&device, check->gpu, check->direct);
	outcome.description = device.description;
	if (check->run)
		check->run(&device, check->index, &outcome);
	send_outcome(&outcome);
}

/* A child that hangs inside the kernel's driver cannot be waited for, even when it is killed. */
static void await_outcome(pid_t child, int from_child, int milliseconds, struct outcome *outcome)
{
	int status = 0;

	if (poll(&(struct pollfd){ .fd = from_child, .events = POLLIN }, 1, milliseconds) != 1) {
		kill(child, SIGKILL);
		fault_set(&outcome->why, 0, "it did not end in %.1f s", milliseconds / 1000.0);
		return;
	}
	bool answered = read(from_child, outcome, sizeof(*outcome)) == sizeof(*outcome);

	waitpid(child, &status, 0);
	if (!answered && WIFSIGNALED(status))
		fault_set(&outcome->why, 0, "it died of SIG%s",
			  sigabbrev_np(WTERMSIG(status)) ?: "RT");
	else if (!answered)
		fault_set(&outcome->why, 0, "it exited with status %d", WEXITSTATUS(status));
}

struct outcome check_run(const struct check *check)
{
	struct outcome outcome = { .verdict = VERDICT_FAILED };
	int64_t left = (int64_t)(check->deadline - clock_now()) / 1000000;
	int ends[2];

	if (left <= 0) {
		fault_set(&outcome.why, 0, "no time was left to try it");
		return outcome;
	}
	pid_t child = pipe2(ends, O_CLOEXEC) < 0 ? -1 : fork();

	if (child < 0) {
		fault_set(&outcome.why, 0, "cannot start a process: %m");
		return outcome;
	}
	if (!child) {
		to_parent = ends[1];
		become_check(check);
	}
	close(ends[1]);
	await_outcome(child, ends[0], (int)MIN(left, CHECK_MILLISECONDS), &outcome);
	close(ends[0]);
	return outcome;
}
