/* Holds each context to its limits. */
#pragma once

#include "gpufs/users/process_group.h"
#include "gpufs/users/rules.h"
#include "gpufs/users/watchdog.h"

/* One context's use of its user's limits. */
struct account {
	struct user *user;
	struct list in_user;
	bool connected; /* the worker can still be asked */
	/* Kills the worker. `why` goes to the context's error file, unless that has a reason. */
	void (*kill)(struct account *account, const char *why);

	struct shared_stats *stats;
	struct limits own; /* what the context's ctl has lowered */
	struct process_group *group; /* held, or NULL */
	struct watchdog watchdog;
};

/* Whether the user may make another context on this GPU. */
bool account_admit(struct user *user, unsigned gpu, struct fault *fault);
void account_init(struct account *account, struct user *user,
		  void (*kill_worker)(struct account *account, const char *why));
/* Returns the descriptor of `stats` for the worker, which the caller closes; or -1. */
int account_open(struct account *account, pid_t maker, struct fault *fault);
void account_close(struct account *account);

/* The lowest that applies to the context. */
uint64_t account_limit(const struct account *account, enum limit limit);
/* Refuses to raise any. */
bool account_lower(struct account *account, const struct limits *wanted, struct fault *fault);
/* Applies a change of the policy, or of a process group's limit, to a user's contexts. */
void account_apply(struct user *user);
void accounts_apply(void);

/* Answers a worker that wants to hold this much memory in all. A refusal goes to `error` too. */
void account_grant(struct account *account, uint64_t total, struct fault *error);
struct counters account_counters(const struct account *account);
