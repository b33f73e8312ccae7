/* The users that the daemon knows: its own, and each who has used the mount. */
#pragma once

#include "gpufs/process/loop.h"
#include "gpufs/users/rules.h"
#include "util/hash.h"

struct user {
	struct hash_entry key;
	struct list link;
	uid_t uid;
	struct limits limits;
	struct fault error; /* what the root's error file tells this user */

	struct list accounts; /* one for each context */
	struct list leaving; /* those of contexts that have ended, until their workers have too */
	struct list process_groups;
	uint64_t past_submits; /* of contexts that have ended */
	uint64_t files; /* open ones */
	size_t bytes; /* of the daemon's memory, for those files and for requests that wait */

	/* For the fair queue. */
	struct list requests, in_fair_queue;
	uint64_t served; /* nanoseconds */
};

/* Users last as long as the daemon. */
extern struct list users;

struct user *user_find(uid_t uid);
/* Adds the user if need be. NULL if out of memory. */
struct user *user_get(uid_t uid);
/* The same, for the user whose limits hold for this caller: a subordinate uid's are its owner's. */
struct user *user_of_caller(uid_t uid);
/* Whether the user has taken all of the daemon's memory that one may. */
bool user_is_full(const struct user *user);

/* Root, and the daemon's own user. */
bool uid_is_privileged(uid_t uid);
