/* Makes and ends contexts, and their workers with them. */
#include "gpufs/context.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "gpufs/ask.h"
#include "gpufs/common/message.h"
#include "gpufs/feed.h"
#include "gpufs/launch.h"
#include "gpufs/mount.h"
#include "gpufs/options.h"
#include "gpufs/process.h"
#include "wire/index.h"

/* How long a worker has to tidy up and exit by itself. */
#define GRACE_MILLISECONDS 1000
#define SLOTS ((uint64_t)1 << (63 - NODE_BITS))

static struct wire_index slots;
static struct list running = LIST_EMPTY(running);

struct context *context_in_slot(uint64_t slot)
{
	return (struct context *)wire_index_find(&slots, slot);
}

struct context *context_named(const struct gpu *gpu, const char *name)
{
	LIST_EACH (struct context, context, &gpu->contexts, in_gpu)
		if (strcmp(context->name, name) == 0)
			return context;
	return NULL;
}

struct context *context_hold(struct context *context)
{
	context->references++;
	return context;
}

void context_drop(struct context *context)
{
	if (--context->references)
		return;
	wire_index_remove(&slots, &context->key);
	log_close(&context->log);
	account_close(context);
	free(context->ring);
	free(context);
}

static bool take_slot(struct context *context)
{
	static uint64_t generation;

	do
		context->key.id = ++generation % SLOTS;
	while (context->key.id <= SLOT_GLOBAL || context_in_slot(context->key.id));
	context->generation = generation;
	return wire_index_add(&slots, &context->key);
}

static void give_name(struct context *context, const char *name)
{
	context->cloned = !name;
	if (name)
		snprintf(context->name, sizeof(context->name), "%s", name);
	while (!*context->name || (!name && context_named(context->gpu, context->name)))
		snprintf(context->name, sizeof(context->name), "%lu", ++context->gpu->clones);
}

/* Somebody else's worker is not given the daemon's standard error, which may be a terminal. */
static bool launch_with_log(struct context *context, struct launch *launch, struct fault *fault)
{
	char speaker[sizeof(context->log.speaker)];

	if (!options.allow_other)
		return launch_worker(launch, fault);
	snprintf(speaker, sizeof(speaker), "user %u, gpu%u/ctx/%s", context->user->uid,
		 gpu_number(context->gpu), context->name);
	launch->log = log_open(&context->log, speaker, fault);
	if (launch->log < 0)
		return false;
	bool started = launch_worker(launch, fault);

	close(launch->log);
	return started;
}

static bool start_worker(struct context *context, struct fault *fault)
{
	char directory[PATH_MAX + NAME_MAX + 32];
	struct launch launch = { context->gpu,
				 context->uid,
				 context->gid,
				 context->cloned ? directory : NULL,
				 account_open(context, fault),
				 -1 };

	if (launch.meter < 0)
		return false;
	snprintf(directory, sizeof(directory), "%s/gpu%u/ctx/%s", mount_path,
		 gpu_number(context->gpu), context->name);
	bool started = launch_with_log(context, &launch, fault);

	close(launch.meter);
	if (!started)
		return false;
	context->worker = launch.pid;
	list_append(&running, &context_hold(context)->in_running);
	/* A worker whose socket is closed exits, and is reaped like any other. */
	return ask_open(context, launch.socket) || refuse(fault, ENOMEM, "out of memory");
}

struct context *context_make(struct gpu *gpu, const char *name, const struct fuse_ctx *maker,
			     struct fault *fault)
{
	struct user *user = user_of_caller(maker->uid);

	if ((name && !check_name(name, fault)) || (user && !account_admit(user, gpu, fault)))
		return NULL;
	struct context *context = user ? calloc(1, sizeof(*context)) : NULL;

	if (!context || !take_slot(context)) {
		free(context);
		fault_set(fault, ENOMEM, "out of memory");
		return NULL;
	}
	context->references = 1;
	list_init(&context->feeds);
	context->log.watch.fd = -1;
	list_init(&context->in_user);
	context->gpu = gpu;
	context->user = user;
	context->uid = maker->uid;
	context->gid = maker->gid;
	context->pid = process_of_thread(maker->pid);
	process_command(context->pid, context->command, sizeof(context->command));
	clock_gettime(CLOCK_REALTIME, &context->made);
	give_name(context, name);
	if (!start_worker(context, fault)) {
		context->ended = true;
		context_drop(context);
		return NULL;
	}
	list_append(&gpu->contexts, &context->in_gpu);
	list_append(&user->contexts, &context->in_user);
	return context;
}

void context_lose(struct context *context, const char *why)
{
	if (context->lost.code)
		return;
	fault_set(&context->lost, EIO, "%s", why);
	context->error = context->lost;
	if (!context->ended && strcmp(why, DETACHED_REASON) != 0)
		log_event(LOG_NOTICE, "user %u, gpu%u/ctx/%s (%s) is lost: %s", context->user->uid,
			  gpu_number(context->gpu), context->name, context->command, why);
	feeds_tell_lost(context);
}

static void cut_off(struct context *context, const char *why)
{
	context_lose(context, why);
	feeds_end(context);
	timer_stop(&context->account.watchdog.timer);
	ask_close(context);
}

void context_kill(struct context *context, const char *why)
{
	if (context->worker)
		kill(context->worker, SIGKILL);
	cut_off(context, why);
}

static void grace_over(struct timer *timer)
{
	kill(CONTAINER_OF(timer, struct context, grace)->worker, SIGKILL);
}

void context_end(struct context *context)
{
	if (context->ended)
		return;
	context->ended = true;
	list_remove(&context->in_gpu);
	list_remove(&context->in_user);
	context->gpu->past_submits += account_figures(context).submits;
	context->user->past_submits += account_figures(context).submits;
	if (context->worker) {
		list_append(&context->user->leaving, &context->in_user);
		timer_start(&context->grace, GRACE_MILLISECONDS, grace_over);
	}
	cut_off(context, "the context was removed");
	context_drop(context);
}

static void reaped(struct context *context, int status)
{
	char why[100];

	if (WIFSIGNALED(status))
		snprintf(why, sizeof(why), "the worker died of SIG%s",
			 sigabbrev_np(WTERMSIG(status)) ?: "RT");
	else
		snprintf(why, sizeof(why), "the worker exited with status %d", WEXITSTATUS(status));
	context->worker = 0;
	timer_stop(&context->grace);
	list_remove(&context->in_running);
	if (context->ended)
		list_remove(&context->in_user);
	log_close(&context->log);
	ask_hear_last_words(context);
	cut_off(context, why);
	context_drop(context);
}

void contexts_reap(void)
{
	int status;

	for (pid_t pid; (pid = waitpid(-1, &status, WNOHANG)) > 0;) {
		LIST_EACH (struct context, context, &running, in_running) {
			if (context->worker == pid) {
				reaped(context, status);
				break;
			}
		}
	}
}

void contexts_end(void)
{
	for (unsigned i = 0; i < gpu_count; i++)
		while (!list_is_empty(&gpus[i].contexts))
			context_end(LIST_TAKE(&gpus[i].contexts, struct context, in_gpu));
}

bool contexts_have_workers(void)
{
	return !list_is_empty(&running);
}
