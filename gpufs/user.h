/* The users that the daemon knows: its own, and each who has made a context. */
#pragma once

#include <sys/types.h>

#include "wire/list.h"

struct user {
	struct list link;
	uid_t uid;
	struct list contexts;
	uint64_t past_submits; /* of contexts that have ended */
};

/* Users last as long as the daemon. */
extern struct list users;

struct user *user_find(uid_t uid);
/* Adds the user if need be. NULL if out of memory. */
struct user *user_get(uid_t uid);
