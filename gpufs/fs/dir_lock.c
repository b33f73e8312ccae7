/*
 * Finds out whether a shared directory is locked, with a child process that looks a name up in
 * each.
 */
#include "gpufs/fs/dir_lock.h"

#include <unistd.h>

#include "gpufs/contexts/rpc.h"
#include "gpufs/process/mount_point.h"
#include "gpufs/process/options.h"
#include "gpufs/process/procfs.h"

#define TICK_MILLISECONDS 500

static struct timer timer;
static pid_t probe_pid;
static struct watch probe = { .fd = -1 }; /* a pipe that closes when the child is through */

static void probe_ended(struct watch *watch, uint32_t events)
{
	watch_close(watch);
}

/* No file can have that name, so the kernel has to take the lock and ask. */
static void look_into(const char *directory)
{
	if (chdir(directory) == 0)
		(void)!access("\n", F_OK);
}

/* The daemon has threads, so only system calls are safe here. */
static _Noreturn void run_probe(int end)
{
	char name[] = "gpu00";

	dup2(end, STDIN_FILENO);
	closefrom(STDIN_FILENO + 1);
	look_into(mount_path);
	look_into("user");
	for (unsigned i = 0; i < gpu_count; i++) {
		char *digit = name + strlen("gpu");

		if (i >= 10)
			*digit++ = (char)('0' + i / 10);
		*digit++ = (char)('0' + i % 10);
		*digit = 0;
		look_into(mount_path);
		look_into(name);
		look_into("ctx");
	}
	_exit(0);
}

static void start_probe(void)
{
	int ends[2];

	if (pipe2(ends, O_CLOEXEC) < 0)
		return;
	probe_pid = fork();
	if (probe_pid == 0)
		run_probe(ends[1]);
	close(ends[1]);
	probe = (struct watch){ .fd = ends[0], .ready = probe_ended };
	if (!watch_start(&probe, EPOLLIN))
		watch_close(&probe);
}

static void tick(struct timer *unused)
{
	bool locked = probe.fd >= 0 && process_is_blocked(probe_pid), late = false, pending = false;

	LIST_EACH (struct user, user, &users, link) {
		LIST_EACH (struct context, context, &user->accounts, account.in_user) {
			unsigned age;

			if (!rpc_holds_lock(context, &age))
				continue;
			pending = true;
			late |= age >= TICK_MILLISECONDS;
			if (locked && age >= 2 * TICK_MILLISECONDS) {
				log_event(LOG_WARNING,
					  "gpu%u/ctx/%s of user %u is silent while others wait",
					  gpu_number(context->gpu), context->name, user->uid);
				rpc_fail_lock_holders(context);
			}
		}
	}
	if (late && probe.fd < 0)
		start_probe();
	if (pending)
		dir_lock_watch();
}

void dir_lock_watch(void)
{
	if (options.allow_other && !timer_is_running(&timer))
		timer_start(&timer, TICK_MILLISECONDS, tick);
}
