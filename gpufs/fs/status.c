/* The text of the daemon's own files, and the counters that go into it. */
#include "gpufs/fs/status.h"

#include <stdlib.h>
#include <unistd.h>

#include "gpufs/contexts/discovery.h"
#include "gpufs/contexts/rpc.h"
#include "gpufs/contexts/sandbox_layers.h"
#include "gpufs/fs/verbs.h"
#include "gpufs/process/options.h"
#include "gpufs/process/passthrough.h"
#include "gpufs/users/policy.h"

/* After this long a worker's last counters are used: for its own status, and for totals. */
#define OWN_MILLISECONDS 1000
#define OTHERS_MILLISECONDS 100

struct refresh {
	unsigned waiting, deadline;
	const struct user *reader;
	void (*done)(void *owner);
	void *owner;
};

static void each_context(const struct node *node, void (*visit)(struct context *, void *),
			 void *state)
{
	if (node->context) {
		visit(node->context, state);
	} else if (node->user) {
		LIST_EACH (struct context, context, &node->user->accounts, account.in_user)
			visit(context, state);
	} else {
		for (struct gpu *gpu = gpus; gpu < gpus + gpu_count; gpu++)
			if (!node->gpu || node->gpu == gpu)
				LIST_EACH (struct context, context, &gpu->contexts, in_gpu)
					visit(context, state);
	}
}

static void refresh_step(struct refresh *refresh)
{
	if (--refresh->waiting)
		return;
	refresh->done(refresh->owner);
	free(refresh);
}

static void counters_updated(const struct rpc_reply *reply)
{
	refresh_step(reply->owner);
}

/* Nobody but root gets to wake another user's workers. */
static void ask_counters(struct context *context, void *state)
{
	struct refresh *refresh = state;

	if ((context->rpc.overdue && refresh->deadline == OTHERS_MILLISECONDS) ||
	    (context->account.user != refresh->reader && !uid_is_privileged(refresh->reader->uid)))
		return;
	refresh->waiting++;
	rpc_send(context, &(struct rpc){ .request = { .op = REQUEST_COUNTERS },
					 .done = counters_updated,
					 .owner = refresh,
					 .deadline = refresh->deadline });
}

void status_refresh(const struct node *node, void (*done)(void *owner), void *owner)
{
	struct refresh *refresh =
		tree_files[node->file].needs_refresh ? malloc(sizeof(*refresh)) : NULL;

	if (!refresh) {
		done(owner);
		return;
	}
	*refresh = (struct refresh){ .waiting = 1,
				     .deadline =
					     node->context ? OWN_MILLISECONDS : OTHERS_MILLISECONDS,
				     .reader = node->reader,
				     .done = done,
				     .owner = owner };
	each_context(node, ask_counters, refresh);
	refresh_step(refresh);
}

static void add_up(struct context *context, void *state)
{
	struct totals *totals = state;
	struct counters counters = account_counters(&context->account);

	totals->contexts++;
	totals->counters.memory += counters.memory;
	totals->counters.reserved += counters.reserved;
	totals->counters.submits += counters.submits;
	totals->counters.busy += counters.busy;
}

struct totals status_totals(const struct node *node)
{
	struct totals totals = { 0 };

	each_context(node, add_up, &totals);
	if (!node->context && node->user)
		totals.counters.submits += node->user->past_submits;
	for (struct gpu *gpu = gpus; !node->user && gpu < gpus + gpu_count; gpu++)
		if (!node->gpu || node->gpu == gpu)
			totals.counters.submits += gpu->past_submits;
	return totals;
}

static void show_use(FILE *out, const struct node *node)
{
	struct totals totals = status_totals(node);

	if (!node->context)
		fprintf(out, "contexts %u\n", totals.contexts);
	fprintf(out, "memory %lu\nreserved %lu\nsubmits %lu\n", totals.counters.memory,
		totals.counters.reserved, totals.counters.submits);
}

static void show_limit(FILE *out, const char *key, enum limit limit, uint64_t value)
{
	fprintf(out, "%s ", key);
	limit_show(out, limit, value);
	fputc('\n', out);
}

void show_root_limits(FILE *out, const struct node *node)
{
	rules_show(out, &policy);
}

void show_root_skipped(FILE *out, const struct node *node)
{
	discovery_show_skipped(out);
}

void show_root_ctl(FILE *out, const struct node *node)
{
	message_show_verbs(out, root_verbs);
}

void show_root_status(FILE *out, const struct node *node)
{
	fprintf(out, "version %s\npid %d\ngpus %u\n", GPUFS_VERSION, getpid(), gpu_count);
	fprintf(out, "shared %s\n", options.allow_other ? "yes" : "no");
	fprintf(out, "passthrough %s\n", passthrough_is_on() ? "yes" : "no");
	sandbox_layers_show(out);
	show_use(out, node);
}

void show_user_status(FILE *out, const struct node *node)
{
	static const char *const keys[LIMITS] = { "maxmemory", "maxcontexts", "gpus",
						  "watchdog",  "maxoverhead", "maxobjects",
						  "maxfiles" };
	const struct user *user = node->user;

	fprintf(out, "uid %u\n", user->uid);
	show_use(out, node);
	fprintf(out, "files %lu\n", user->files);
	for (enum limit limit = 0; limit < LIMITS; limit++)
		show_limit(out, keys[limit], limit, user->limits.of[limit]);
}

void show_gpu_info(FILE *out, const struct node *node)
{
	fputs(node->gpu->info, out);
}

void show_gpu_memory(FILE *out, const struct node *node)
{
	fputs(node->gpu->memory_types, out);
}

void show_gpu_extensions(FILE *out, const struct node *node)
{
	fputs(node->gpu->extensions, out);
}

void show_gpu_status(FILE *out, const struct node *node)
{
	show_use(out, node);
}

void show_context_name(FILE *out, const struct node *node)
{
	fprintf(out, "%s\n", node->context->name);
}

void show_context_status(FILE *out, const struct node *node)
{
	const struct context *context = node->context;

	fprintf(out, "state %s\n", context->lost.code ? "lost" : "ok");
	if (context->lost.code)
		fprintf(out, "reason %s\n", context->lost.text);
	fprintf(out, "uid %u\naccount %u\n", context->maker.uid, context->account.user->uid);
	fprintf(out, "pid %d\ncommand %s\nworker %d\n", context->maker.pid, context->maker.command,
		context->worker.pid);
	show_use(out, node);
	fprintf(out, "busy %lu\n", account_counters(&context->account).busy);
	show_limit(out, "maxmemory", LIMIT_MEMORY, account_limit(&context->account, LIMIT_MEMORY));
	show_limit(out, "watchdog", LIMIT_WATCHDOG,
		   account_limit(&context->account, LIMIT_WATCHDOG));
}

void show_error(FILE *out, const struct node *node)
{
	const struct fault *error = node->context ? &node->context->error : &node->reader->error;

	if (error->code)
		fprintf(out, "%s\n", error->text);
}
