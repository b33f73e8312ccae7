/* Holds each context to its limits. */
#pragma once

#include "gpufs/limits/family.h"
#include "gpufs/limits/rules.h"
#include "gpufs/limits/watchdog.h"

struct context;
struct gpu;

struct account {
	struct meter *meter;
	struct limits own; /* what the context's ctl has lowered */
	struct family *family; /* held, or NULL */
	struct watchdog watchdog;
};

/* Whether the user may make another context on this GPU. */
bool account_admit(struct user *user, const struct gpu *gpu, struct fault *fault);
/* Returns the meter's descriptor for the worker, which the caller closes; or -1. */
int account_open(struct context *context, struct fault *fault);
void account_close(struct context *context);

/* The lowest that applies to the context. */
uint64_t account_limit(const struct context *context, enum limit limit);
/* Refuses to raise any. */
bool account_lower(struct context *context, const struct limits *wanted, struct fault *fault);
/* Makes a change of the policy, or of a family's limit, hold for a user's contexts. */
void account_apply(struct user *user);
void accounts_apply(void);

/* Answers a worker that wants to hold this much memory in all. */
void account_grant(struct context *context, uint64_t total);
struct figures account_figures(const struct context *context);
