/* The text of the daemon's own files. */
#pragma once

#include "gpufs/tree.h"

struct totals {
	unsigned contexts;
	struct figures figures;
};

/* Of a context, a user, a GPU or all. Submissions of contexts that have ended count. */
struct totals status_totals(const struct place *place);

void show_metrics(FILE *out, const struct place *place);
void show_root_ctl(FILE *out, const struct place *place);
void show_root_limits(FILE *out, const struct place *place);
void show_root_status(FILE *out, const struct place *place);
void show_user_status(FILE *out, const struct place *place);
void show_gpu_info(FILE *out, const struct place *place);
void show_gpu_status(FILE *out, const struct place *place);
void show_context_name(FILE *out, const struct place *place);
void show_context_status(FILE *out, const struct place *place);
void show_error(FILE *out, const struct place *place);

/* Brings up to date what a place's text tells of workers, then calls `done`, perhaps at once. */
void survey(const struct place *place, void (*done)(void *owner), void *owner);
