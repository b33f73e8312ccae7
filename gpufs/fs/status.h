/* The text of the daemon's own files. */
#pragma once

#include "gpufs/fs/tree.h"

struct totals {
	unsigned contexts;
	struct counters counters;
};

/* Of a context, a user, a GPU or all. Submissions of contexts that have ended count. */
struct totals status_totals(const struct node *node);

void show_metrics(FILE *out, const struct node *node);
void show_root_ctl(FILE *out, const struct node *node);
void show_root_skipped(FILE *out, const struct node *node);
void show_root_limits(FILE *out, const struct node *node);
void show_root_status(FILE *out, const struct node *node);
void show_user_status(FILE *out, const struct node *node);
void show_gpu_info(FILE *out, const struct node *node);
void show_gpu_memory(FILE *out, const struct node *node);
void show_gpu_extensions(FILE *out, const struct node *node);
void show_gpu_status(FILE *out, const struct node *node);
void show_context_name(FILE *out, const struct node *node);
void show_context_status(FILE *out, const struct node *node);
void show_error(FILE *out, const struct node *node);

/* Has the workers update the counters that a node shows, then calls `done`, perhaps at once. */
void status_refresh(const struct node *node, void (*done)(void *owner), void *owner);
