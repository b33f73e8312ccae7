/* Reads the status files of GPUs, users and contexts. */
#include "cmd/gputop/sample.h"

#include <dirent.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

char *status_read(const char *format, ...)
{
	char path[PATH_MAX], *text = NULL;
	size_t room = 0;
	va_list args;

	va_start(args, format);
	vsnprintf(path, sizeof(path), format, args);
	va_end(args);
	FILE *file = fopen(path, "re");

	if (!file)
		return NULL;
	bool good = getdelim(&text, &room, 0, file) > 0;

	fclose(file);
	if (!good)
		free(text);
	return good ? text : NULL;
}

/* The rest of the text from the value on, or nothing. */
static const char *value_of(const char *status, const char *key)
{
	size_t length = strlen(key);

	for (const char *line = status; line; line = strchr(line, '\n')) {
		line += *line == '\n';
		if (strncmp(line, key, length) == 0 && line[length] == ' ')
			return line + length + 1;
	}
	return "";
}

uint64_t status_number(const char *status, const char *key, uint64_t absent)
{
	const char *value = value_of(status, key);

	return *value >= '0' && *value <= '9' ? strtoull(value, NULL, 10) : absent;
}

void each_name(const char *directory,
	       void (*visit)(const char *directory, const char *name, void *state), void *state)
{
	struct dirent **names = NULL;
	int count = scandir(directory, &names, NULL, versionsort);

	for (int i = 0; i < count; i++) {
		if (strcmp(names[i]->d_name, ".") != 0 && strcmp(names[i]->d_name, "..") != 0)
			visit(directory, names[i]->d_name, state);
		free(names[i]);
	}
	free(names);
}

static void describe(struct entry *entry, const char *status, const char *key)
{
	const char *value = value_of(status, key);

	snprintf(entry->about, sizeof(entry->about), "%.*s", (int)strcspn(value, "\n"), value);
}

static struct entry *add(struct entries *entries, const char *directory, const char *name)
{
	char *status = status_read("%s/%s/status", directory, name);
	struct entry *items =
		status ? reallocarray(entries->items, entries->count + 1, sizeof(*items)) : NULL;
	struct timespec now;

	if (!items) {
		free(status);
		return NULL;
	}
	struct entry *entry = &items[entries->count++];

	clock_gettime(CLOCK_MONOTONIC, &now);
	entries->items = items;
	*entry = (struct entry){
		.lost = strncmp(value_of(status, "state"), "lost", strlen("lost")) == 0,
		.uid = status_number(status, "uid", 0),
		.pid = status_number(status, "pid", 0),
		.worker = status_number(status, "worker", 0),
		.contexts = status_number(status, "contexts", 0),
		.maxcontexts = status_number(status, "maxcontexts", NO_LIMIT),
		.memory = status_number(status, "memory", 0),
		.maxmemory = status_number(status, "maxmemory", NO_LIMIT),
		.time = now.tv_sec * 1000000000 + now.tv_nsec,
		.submits = status_number(status, "submits", 0),
		.busy = status_number(status, "busy", 0),
	};
	snprintf(entry->name, sizeof(entry->name), "%s", name);
	describe(entry, status, "command");
	free(status);
	return entry;
}

static void add_user(const char *directory, const char *name, void *sample)
{
	add(&((struct sample *)sample)->users, directory, name);
}

static void add_context(const char *directory, const char *name, void *sample)
{
	struct entry *entry = add(&((struct sample *)sample)->contexts, directory, name);

	if (entry)
		snprintf(entry->name, sizeof(entry->name), "%.*s/%s", (int)strcspn(directory, "/"),
			 directory, name);
}

static void add_gpu(const char *directory, const char *name, void *sample)
{
	char contexts[NAME_MAX + 8];
	struct entry *entry = strncmp(name, "gpu", strlen("gpu")) == 0
				      ? add(&((struct sample *)sample)->gpus, directory, name)
				      : NULL;

	if (!entry)
		return;
	char *info = status_read("%s/info", name);

	describe(entry, info, "name");
	free(info);
	snprintf(contexts, sizeof(contexts), "%s/ctx", name);
	each_name(contexts, add_context, sample);
}

const struct entry *entry_named(const struct entries *entries, const char *name)
{
	for (size_t i = 0; i < entries->count; i++)
		if (strcmp(entries->items[i].name, name) == 0)
			return &entries->items[i];
	return NULL;
}

/* A context of the same name with another worker is a new one. */
static void compare(struct entries *now, const struct entries *before)
{
	for (size_t i = 0; i < now->count; i++) {
		struct entry *entry = &now->items[i];
		const struct entry *old = entry_named(before, entry->name);

		if (!old || old->worker != entry->worker || old->submits > entry->submits ||
		    old->busy > entry->busy)
			continue;
		double nanoseconds = (double)(entry->time - old->time);

		entry->submit_rate = (double)(entry->submits - old->submits) * 1e9 / nanoseconds;
		entry->busy_share = (double)(entry->busy - old->busy) / nanoseconds;
	}
}

bool sample_take(struct sample *sample)
{
	struct sample fresh = { 0 };

	each_name(".", add_gpu, &fresh);
	each_name("user", add_user, &fresh);
	compare(&fresh.gpus, &sample->gpus);
	compare(&fresh.users, &sample->users);
	compare(&fresh.contexts, &sample->contexts);
	sample_finish(sample);
	*sample = fresh;
	return fresh.gpus.count;
}

void sample_finish(struct sample *sample)
{
	free(sample->gpus.items);
	free(sample->users.items);
	free(sample->contexts.items);
}
