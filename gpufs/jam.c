/* Finds out whether a shared directory is locked, by sending a child to look into each. */
#include "gpufs/jam.h"

#include <unistd.h>

#include "gpufs/ask.h"
#include "gpufs/mount.h"
#include "gpufs/options.h"
#include "gpufs/process.h"

#define TICK_MILLISECONDS 500

static struct timer timer;
static pid_t scout_pid;
static struct watch scout = { -1 }; /* a pipe that closes when the child is through */

static void scout_returned(struct watch *watch, uint32_t events)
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
static _Noreturn void be_scout(int end)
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

static void send_scout(void)
{
	int ends[2];

	if (pipe2(ends, O_CLOEXEC) < 0)
		return;
	scout_pid = fork();
	if (scout_pid == 0)
		be_scout(ends[1]);
	close(ends[1]);
	scout = (struct watch){ ends[0], scout_returned };
	if (!watch_start(&scout, EPOLLIN))
		watch_close(&scout);
}

static void tick(struct timer *unused)
{
	bool jammed = scout.fd >= 0 && process_is_blocked(scout_pid), late = false, pending = false;

	LIST_EACH (struct user, user, &users, link) {
		LIST_EACH (struct context, context, &user->contexts, in_user) {
			unsigned age;

			if (!ask_holds_lock(context, &age))
				continue;
			pending = true;
			late |= age >= TICK_MILLISECONDS;
			if (jammed && age >= 2 * TICK_MILLISECONDS) {
				log_event(LOG_WARNING,
					  "gpu%u/ctx/%s of user %u is silent while others wait",
					  gpu_number(context->gpu), context->name, user->uid);
				ask_let_go(context);
			}
		}
	}
	if (late && scout.fd < 0)
		send_scout();
	if (pending)
		jam_suspect();
}

void jam_suspect(void)
{
	if (options.allow_other && !timer_is_running(&timer))
		timer_start(&timer, TICK_MILLISECONDS, tick);
}
