/* What the tree says at one moment. All that the user may not read is left out. */
#pragma once

#include <limits.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

#define NO_LIMIT UINT64_MAX

/* A user, a GPU or a context. */
struct entry {
	char name[NAME_MAX + 32]; /* a uid, gpu0 or gpu0/NAME */
	char about[256]; /* a GPU's name, or a context's command */
	bool lost;
	uint64_t uid, pid, worker, contexts, maxcontexts, memory, maxmemory;
	uint64_t time, submits, busy; /* in nanoseconds, but for the count */
	double submit_rate, busy_share; /* since the sample before */
};

struct entries {
	struct entry *items;
	size_t count;
};

/* Starts as zeroes. */
struct sample {
	struct entries gpus, users, contexts;
};

/* Replaces the sample by a new one of the working directory. False if the mount has gone. */
bool sample_take(struct sample *sample);
void sample_finish(struct sample *sample);
const struct entry *entry_named(const struct entries *entries, const char *name);

/* A file of `key value` lines, for the caller to free; NULL if it cannot be read. */
char *status_read(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* `absent` also stands for a value that is no number. */
uint64_t status_number(const char *status, const char *key, uint64_t absent);
/* Calls `visit` for each name in a directory, in the order of ls -v. */
void each_name(const char *directory,
	       void (*visit)(const char *directory, const char *name, void *state), void *state);
