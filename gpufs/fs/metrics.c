/* The file `metrics`, in Prometheus's text format. */
#include <math.h>

#include "gpufs/fs/status.h"

/* What one line is about. Whatever is NULL is no label of it. */
struct subject {
	const struct gpu *gpu;
	const struct user *user;
	const struct context *context;
	struct counters counters;
	uint64_t contexts;
};

struct metric {
	const char *name, *help;
	/* NAN leaves the line out. */
	double (*value)(const struct subject *subject);
};

static double limit_of(const struct subject *subject, enum limit limit)
{
	uint64_t most = subject->user->limits.of[limit];

	return most == NO_LIMIT ? NAN : (double)most;
}

static double contexts(const struct subject *subject)
{
	return (double)subject->contexts;
}

static double memory(const struct subject *subject)
{
	return (double)subject->counters.memory;
}

static double reserved(const struct subject *subject)
{
	return (double)subject->counters.reserved;
}

static double submits(const struct subject *subject)
{
	return (double)subject->counters.submits;
}

static double busy(const struct subject *subject)
{
	return (double)subject->counters.busy / 1e9;
}

static double size(const struct subject *subject)
{
	return (double)subject->gpu->memory;
}

static double lost(const struct subject *subject)
{
	return subject->context->lost.code != 0;
}

static double files(const struct subject *subject)
{
	return (double)subject->user->files;
}

static double memory_limit(const struct subject *subject)
{
	return limit_of(subject, LIMIT_MEMORY);
}

static double contexts_limit(const struct subject *subject)
{
	return limit_of(subject, LIMIT_CONTEXTS);
}

#define MEMORY "memory_bytes", "Device memory that objects have.", memory
#define RESERVED "reserved_bytes", "Device memory, with the unused parts of slabs.", reserved
#define SUBMITS "submits_total", "Submissions to queues.", submits

static const struct metric of_gpus[] = {
	{ "size_bytes", "The device's own memory.", size },
	{ "contexts", "Contexts.", contexts },
	{ MEMORY },
	{ RESERVED },
	{ SUBMITS },
	{ 0 },
};

static const struct metric of_users[] = {
	{ "contexts", "Contexts.", contexts },
	{ "contexts_limit", "The most contexts that the user may have.", contexts_limit },
	{ "memory_limit_bytes", "The most memory that the user may reserve.", memory_limit },
	{ "open_files", "Open files of the mount.", files },
	{ MEMORY },
	{ RESERVED },
	{ SUBMITS },
	{ 0 },
};

static const struct metric of_contexts[] = {
	{ "lost", "1 if the device is lost.", lost },
	{ "busy_seconds_total", "Time with a submission under way.", busy },
	{ MEMORY },
	{ RESERVED },
	{ SUBMITS },
	{ 0 },
};

/* The text has no control characters, so no newline to escape. */
static void show_label(FILE *out, const char *name, const char *text)
{
	fprintf(out, ",%s=\"", name);
	for (; *text; text++)
		fprintf(out, "%s%c", *text == '"' || *text == '\\' ? "\\" : "", *text);
	fputc('"', out);
}

static void show_line(FILE *out, const char *group, const struct metric *metric,
		      const struct subject *subject)
{
	double value = metric->value(subject);

	if (isnan(value))
		return;
	fprintf(out, "gpufs_%s_%s{", group, metric->name);
	if (subject->gpu)
		fprintf(out, "gpu=\"%u\"%s", gpu_number(subject->gpu), subject->user ? "," : "");
	if (subject->user)
		fprintf(out, "uid=\"%u\"", subject->user->uid);
	if (subject->context) {
		show_label(out, "context", subject->context->name);
		show_label(out, "command", subject->context->maker.command);
	}
	fprintf(out, "} %.16g\n", value);
}

static void show_node(FILE *out, const char *group, const struct metric *metric,
		      const struct node *node)
{
	struct totals totals = status_totals(node);

	show_line(out, group, metric,
		  &(struct subject){ .gpu = node->gpu,
				     .user = node->user,
				     .context = node->context,
				     .counters = totals.counters,
				     .contexts = totals.contexts });
}

static void show_heading(FILE *out, const char *group, const struct metric *metric)
{
	fprintf(out, "# HELP gpufs_%s_%s %s\n# TYPE gpufs_%s_%s %s\n", group, metric->name,
		metric->help, group, metric->name,
		strstr(metric->name, "_total") ? "counter" : "gauge");
}

static bool may_see(const struct user *reader, const struct user *user)
{
	return reader == user || uid_is_privileged(reader->uid);
}

void show_metrics(FILE *out, const struct node *node)
{
	for (const struct metric *metric = of_gpus; metric->name; metric++) {
		show_heading(out, "gpu", metric);
		for (unsigned i = 0; i < gpu_count; i++)
			show_node(out, "gpu", metric, &(struct node){ .gpu = &gpus[i] });
	}
	for (const struct metric *metric = of_users; metric->name; metric++) {
		show_heading(out, "user", metric);
		LIST_EACH (struct user, user, &users, link)
			if (may_see(node->reader, user))
				show_node(out, "user", metric, &(struct node){ .user = user });
	}
	for (const struct metric *metric = of_contexts; metric->name; metric++) {
		show_heading(out, "context", metric);
		for (unsigned i = 0; i < gpu_count; i++) {
			LIST_EACH (struct context, context, &gpus[i].contexts, in_gpu) {
				struct node own = node_in_context(context, CONTEXT_SELF);

				if (may_see(node->reader, context->account.user))
					show_node(out, "context", metric, &own);
			}
		}
	}
}
