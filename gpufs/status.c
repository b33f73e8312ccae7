/* The text of the daemon's own files, and the figures that go into it. */
#include "gpufs/status.h"

#include <stdlib.h>
#include <unistd.h>

#include "gpufs/ask.h"
#include "gpufs/guards.h"
#include "gpufs/limits/policy.h"
#include "gpufs/options.h"
#include "gpufs/verbs.h"

/* After this long, a worker's last figures are used. Others' files wait less than its own. */
#define OWN_MILLISECONDS 1000
#define OTHERS_MILLISECONDS 100

struct survey {
	unsigned waiting, deadline;
	const struct user *reader;
	void (*done)(void *owner);
	void *owner;
};

static void each_context(const struct place *place, void (*visit)(struct context *, void *),
			 void *state)
{
	if (place->context) {
		visit(place->context, state);
	} else if (place->user) {
		LIST_EACH (struct context, context, &place->user->contexts, in_user)
			visit(context, state);
	} else {
		for (struct gpu *gpu = gpus; gpu < gpus + gpu_count; gpu++)
			if (!place->gpu || place->gpu == gpu)
				LIST_EACH (struct context, context, &gpu->contexts, in_gpu)
					visit(context, state);
	}
}

static void survey_step(struct survey *survey)
{
	if (--survey->waiting)
		return;
	survey->done(survey->owner);
	free(survey);
}

static void heard(const struct reply *reply)
{
	survey_step(reply->owner);
}

/* Nobody but root gets to wake another user's workers. */
static void ask_figures(struct context *context, void *state)
{
	struct survey *survey = state;

	if ((context->overdue && survey->deadline == OTHERS_MILLISECONDS) ||
	    (context->user != survey->reader && !uid_is_privileged(survey->reader->uid)))
		return;
	survey->waiting++;
	ask(context, &(struct question){ { .op = REQUEST_FIGURES },
					 .done = heard,
					 .owner = survey,
					 .deadline = survey->deadline });
}

void survey(const struct place *place, void (*done)(void *owner), void *owner)
{
	struct survey *survey = tree_files[place->file].surveyed ? malloc(sizeof(*survey)) : NULL;

	if (!survey) {
		done(owner);
		return;
	}
	*survey = (struct survey){ 1, place->context ? OWN_MILLISECONDS : OTHERS_MILLISECONDS,
				   place->reader, done, owner };
	each_context(place, ask_figures, survey);
	survey_step(survey);
}

static void add_up(struct context *context, void *state)
{
	struct totals *totals = state;
	struct figures figures = account_figures(context);

	totals->contexts++;
	totals->figures.memory += figures.memory;
	totals->figures.reserved += figures.reserved;
	totals->figures.submits += figures.submits;
	totals->figures.busy += figures.busy;
}

struct totals status_totals(const struct place *place)
{
	struct totals totals = { 0 };

	each_context(place, add_up, &totals);
	if (!place->context && place->user)
		totals.figures.submits += place->user->past_submits;
	for (struct gpu *gpu = gpus; !place->user && gpu < gpus + gpu_count; gpu++)
		if (!place->gpu || place->gpu == gpu)
			totals.figures.submits += gpu->past_submits;
	return totals;
}

static void show_use(FILE *out, const struct place *place)
{
	struct totals totals = status_totals(place);

	if (!place->context)
		fprintf(out, "contexts %u\n", totals.contexts);
	fprintf(out, "memory %lu\nreserved %lu\nsubmits %lu\n", totals.figures.memory,
		totals.figures.reserved, totals.figures.submits);
}

static void show_limit(FILE *out, const char *key, enum limit limit, uint64_t value)
{
	fprintf(out, "%s ", key);
	limit_show(out, limit, value);
	fputc('\n', out);
}

void show_root_limits(FILE *out, const struct place *place)
{
	rules_show(out, &policy);
}

void show_root_ctl(FILE *out, const struct place *place)
{
	message_show_verbs(out, root_verbs);
}

void show_root_status(FILE *out, const struct place *place)
{
	fprintf(out, "version %s\npid %d\ngpus %u\n", GPUFS_VERSION, getpid(), gpu_count);
	fprintf(out, "shared %s\n", options.allow_other ? "yes" : "no");
	guards_show(out);
	show_use(out, place);
}

void show_user_status(FILE *out, const struct place *place)
{
	static const char *const keys[LIMITS] = { "maxmemory", "maxcontexts", "gpus",
						  "watchdog",  "maxoverhead", "maxobjects",
						  "maxfiles" };
	const struct user *user = place->user;

	fprintf(out, "uid %u\n", user->uid);
	show_use(out, place);
	fprintf(out, "files %lu\n", user->files);
	for (enum limit limit = 0; limit < LIMITS; limit++)
		show_limit(out, keys[limit], limit, user->limits.of[limit]);
}

void show_gpu_info(FILE *out, const struct place *place)
{
	fputs(place->gpu->info, out);
}

void show_gpu_status(FILE *out, const struct place *place)
{
	show_use(out, place);
}

void show_context_name(FILE *out, const struct place *place)
{
	fprintf(out, "%s\n", place->context->name);
}

void show_context_status(FILE *out, const struct place *place)
{
	const struct context *context = place->context;

	fprintf(out, "state %s\n", context->lost.code ? "lost" : "ok");
	if (context->lost.code)
		fprintf(out, "reason %s\n", context->lost.text);
	fprintf(out, "uid %u\naccount %u\n", context->uid, context->user->uid);
	fprintf(out, "pid %d\ncommand %s\nworker %d\n", context->pid, context->command,
		context->worker);
	show_use(out, place);
	fprintf(out, "busy %lu\n", account_figures(context).busy);
	show_limit(out, "maxmemory", LIMIT_MEMORY, account_limit(context, LIMIT_MEMORY));
	show_limit(out, "watchdog", LIMIT_WATCHDOG, account_limit(context, LIMIT_WATCHDOG));
}

void show_error(FILE *out, const struct place *place)
{
	const struct fault *error = place->context ? &place->context->error : &place->reader->error;

	if (error->code)
		fprintf(out, "%s\n", error->text);
}
