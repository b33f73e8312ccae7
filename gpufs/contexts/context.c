/* Makes and ends contexts, and their workers with them. */
#include "gpufs/contexts/context.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "gpufs/contexts/ring_file.h"
#include "gpufs/contexts/rpc.h"
#include "gpufs/contexts/spawn.h"
#include "gpufs/process/mount_point.h"
#include "gpufs/process/options.h"
#include "gpufs/process/procfs.h"
#include "util/hash.h"
#include "util/message.h"

/* How long a worker has to tidy up and exit by itself. */
#define GRACE_MILLISECONDS 1000
#define SLOTS ((uint64_t)1 << (63 - NODE_BITS))

struct context_hooks context_hooks;

static struct hash slots;
static struct list running = LIST_EMPTY(running);

struct context *context_in_slot(uint64_t slot)
{
	return (struct context *)hash_find(&slots, slot);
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
	hash_remove(&slots, &context->key);
	log_close(&context->worker.log);
	account_close(&context->account);
	ring_file_free(context);
	free(context);
}

static bool take_slot(struct context *context)
{
	static uint64_t generation;

	do
		context->key.id = ++generation % SLOTS;
	while (context->key.id <= SLOT_GLOBAL || context_in_slot(context->key.id));
	context->generation = generation;
	return hash_add(&slots, &context->key);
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
static bool spawn_with_log(struct context *context, struct spawn *spawn, struct fault *fault)
{
	char prefix[sizeof(context->worker.log.prefix)];

	if (!options.allow_other)
		return spawn_worker(spawn, fault);
	snprintf(prefix, sizeof(prefix), "user %u, gpu%u/ctx/%s", context->account.user->uid,
		 gpu_number(context->gpu), context->name);
	spawn->log = log_open(&context->worker.log, prefix, fault);
	if (spawn->log < 0)
		return false;
	bool started = spawn_worker(spawn, fault);

	close(spawn->log);
	return started;
}

static bool start_worker(struct context *context, struct fault *fault)
{
	char directory[PATH_MAX + NAME_MAX + 32];
	struct spawn spawn = { .gpu = context->gpu,
			       .uid = context->maker.uid,
			       .gid = context->maker.gid,
			       .directory = context->cloned ? directory : NULL,
			       .stats = account_open(&context->account, context->maker.pid, fault),
			       .log = -1 };

	if (spawn.stats < 0)
		return false;
	snprintf(directory, sizeof(directory), "%s/gpu%u/ctx/%s", mount_path,
		 gpu_number(context->gpu), context->name);
	bool started = spawn_with_log(context, &spawn, fault);

	close(spawn.stats);
	if (!started)
		return false;
	context->worker.pid = spawn.pid;
	list_append(&running, &context_hold(context)->worker.in_running);
	/* A worker whose socket is closed exits, and is reaped like any other. */
	return rpc_open(context, spawn.socket) || refuse(fault, ENOMEM, "out of memory");
}

static void kill_for_account(struct account *account, const char *why)
{
	context_kill(CONTAINER_OF(account, struct context, account), why);
}

struct context *context_make(struct gpu *gpu, const char *name, const struct fuse_ctx *maker,
			     struct fault *fault)
{
	struct user *user = user_of_caller(maker->uid);

	if ((name && !check_name(name, fault)) ||
	    (user && !account_admit(user, gpu_number(gpu), fault)))
		return NULL;
	struct context *context = user ? calloc(1, sizeof(*context)) : NULL;

	if (!context || !take_slot(context)) {
		free(context);
		fault_set(fault, ENOMEM, "out of memory");
		return NULL;
	}
	context->references = 1;
	list_init(&context->files.line_streams);
	context->worker.log.watch.fd = -1;
	context->gpu = gpu;
	account_init(&context->account, user, kill_for_account);
	context->maker.uid = maker->uid;
	context->maker.gid = maker->gid;
	context->maker.pid = process_of_thread(maker->pid);
	process_command(context->maker.pid, context->maker.command, sizeof(context->maker.command));
	clock_gettime(CLOCK_REALTIME, &context->made);
	give_name(context, name);
	if (!start_worker(context, fault)) {
		fault_add_ulimits(fault);
		context->ended = true;
		context_drop(context);
		return NULL;
	}
	list_append(&gpu->contexts, &context->in_gpu);
	list_append(&user->accounts, &context->account.in_user);
	return context;
}

void context_lose(struct context *context, const char *why)
{
	if (context->lost.code)
		return;
	fault_set(&context->lost, EIO, "%s", why);
	context->error = context->lost;
	if (!context->ended && strcmp(why, DETACHED_REASON) != 0)
		log_event(LOG_NOTICE, "user %u, gpu%u/ctx/%s (%s) is lost: %s",
			  context->account.user->uid, gpu_number(context->gpu), context->name,
			  context->maker.command, why);
	context_hooks.lost(context);
}

static void disconnect(struct context *context, const char *why)
{
	context_lose(context, why);
	context_hooks.disconnected(context);
	timer_stop(&context->account.watchdog.timer);
	rpc_close(context);
}

void context_kill(struct context *context, const char *why)
{
	if (context->worker.pid)
		kill(context->worker.pid, SIGKILL);
	disconnect(context, why);
}

static void grace_over(struct timer *timer)
{
	kill(CONTAINER_OF(timer, struct context, worker.grace)->worker.pid, SIGKILL);
}

void context_end(struct context *context)
{
	if (context->ended)
		return;
	context->ended = true;
	list_remove(&context->in_gpu);
	list_remove(&context->account.in_user);
	context->gpu->past_submits += account_counters(&context->account).submits;
	context->account.user->past_submits += account_counters(&context->account).submits;
	if (context->worker.pid) {
		list_append(&context->account.user->leaving, &context->account.in_user);
		timer_start(&context->worker.grace, GRACE_MILLISECONDS, grace_over);
	}
	disconnect(context, "the context was removed");
	context_drop(context);
}

static void reaped(struct context *context, int status)
{
	struct fault why;

	if (WIFSIGNALED(status))
		fault_set(&why, ENOMEM, "the worker died of SIG%s",
			  sigabbrev_np(WTERMSIG(status)) ?: "RT");
	else
		fault_set(&why, EIO, "the worker exited with status %d", WEXITSTATUS(status));
	/* That is how a driver ends when it does not check its allocations. */
	if (WIFSIGNALED(status) && (WTERMSIG(status) == SIGABRT || WTERMSIG(status) == SIGSEGV))
		fault_add_ulimits(&why);
	context->worker.pid = 0;
	timer_stop(&context->worker.grace);
	list_remove(&context->worker.in_running);
	if (context->ended)
		list_remove(&context->account.in_user);
	log_close(&context->worker.log);
	rpc_drain(context);
	disconnect(context, why.text);
	context_drop(context);
}

void contexts_reap(void)
{
	int status;

	for (pid_t pid; (pid = waitpid(-1, &status, WNOHANG)) > 0;) {
		LIST_EACH (struct context, context, &running, worker.in_running) {
			if (context->worker.pid == pid) {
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
