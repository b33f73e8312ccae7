/*
 * Tells the daemon what the sandbox refuses to a probe, so that a driver's failure has a named
 * cause.
 *
 * A probe's seccomp filter passes to this thread each call that it would refuse, and each call that
 * opens or makes a path. The thread is under Landlock but not under the filter. It refuses the
 * first kind, and makes the second kind itself: threads share their descriptors.
 */
#include <fcntl.h>
#include <seccomp.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "gpufs/worker/sandbox/sandbox.h"

static const struct path_call {
	const char *name;
	bool at, opens; /* whether a directory comes before the path, and flags after it */
} path_calls[] = {
	{ .name = "open", .opens = true },
	{ .name = "openat", .at = true, .opens = true },
	{ .name = "mkdir" },
	{ .name = "mkdirat", .at = true },
};

static sem_t has_listener;
static int listener = -1;
static _Atomic bool reporting;

static const struct path_call *path_call_named(const char *name)
{
	for (size_t i = 0; name && i < COUNT_OF(path_calls); i++)
		if (strcmp(path_calls[i].name, name) == 0)
			return &path_calls[i];
	return NULL;
}

bool audit_makes_call(const char *name)
{
	return path_call_named(name);
}

/* One write, as the driver may crash at once. */
static void report(const char *key, const char *format, const char *what)
{
	struct fault text;

	fault_set(&text, 0, format, what);
	if (reporting)
		dprintf(PROTOCOL_FD, "%s %s\n\n", key, text.text);
}

/* Landlock has no say in faccessat, so that tells its refusals from those of a file's mode. */
static void report_path(const struct path_call *call, const __u64 *args)
{
	const char *path = (const char *)args[call->at];
	int access = call->opens ? (int)args[call->at + 1] & O_ACCMODE : O_RDONLY;
	int wanted = (access == O_WRONLY ? 0 : R_OK) | (access == O_RDONLY ? 0 : W_OK);

	if (faccessat(call->at ? (int)args[0] : AT_FDCWD, path, wanted, 0) == 0 || errno == ENOENT)
		report("refused", "%.150s", path);
	else if (strncmp(path, "/dev/", strlen("/dev/")) == 0)
		report("denied", "%.150s", path);
}

static void answer(const struct seccomp_data *data, struct seccomp_notif_resp *response)
{
	char *name = seccomp_syscall_resolve_num_arch(data->arch, data->nr);
	const struct path_call *call = path_call_named(name);

	response->error = -EPERM;
	if (call) {
		response->val = syscall(data->nr, data->args[0], data->args[1], data->args[2],
					data->args[3]);
		response->error = response->val < 0 ? -errno : 0;
	} else {
		report("refused", "the call %s", name ?: "of an unknown number");
	}
	if (call && response->error == -EACCES)
		report_path(call, data->args);
	free(name);
}

static void *supervise(void *unused)
{
	struct seccomp_notif *request;
	struct seccomp_notif_resp *response;

	while (sem_wait(&has_listener) < 0)
		;
	while (listener >= 0) {
		if (seccomp_notify_alloc(&request, &response) < 0)
			worker_die("out of memory");
		if (seccomp_notify_receive(listener, request) == 0) {
			response->id = request->id;
			answer(&request->data, response);
			seccomp_notify_respond(listener, response);
		}
		seccomp_notify_free(request, response);
	}
	return NULL;
}

/* A container may have taken the one listener that a process can have. */
bool audit_load(void *filter)
{
	pthread_t thread;

	sem_init(&has_listener, 0, 0);
	worker_start_thread(&thread, "gpufs-audit", supervise, NULL);
	if (seccomp_load(filter) == 0)
		listener = seccomp_notify_fd(filter);
	sem_post(&has_listener);
	if (listener < 0)
		pthread_join(thread, NULL);
	else
		pthread_detach(thread);
	return listener >= 0;
}

void audit_start_reporting(void)
{
	reporting = true;
}
