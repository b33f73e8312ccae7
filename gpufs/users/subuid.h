/* Subordinate uids: the further ones that a user has for rootless containers. */
#pragma once

#include <sys/types.h>

#include "util/fault.h"
#include "util/list.h"

/* Checks the file that the options name, if they name one. */
bool subuid_check(struct fault *fault);

/* Something that cannot go on until the owner of a uid is known. */
struct subuid_waiter {
	struct list link;
	/* With an errno if the user database did not say. */
	void (*resume)(struct subuid_waiter *waiter, int error);
};

/* Reads the file again if it has changed. False if the uid's owner has yet to be looked up. */
bool subuid_is_known(uid_t uid);
/* `resume` is called once, perhaps before this returns. */
void subuid_await(uid_t uid, struct subuid_waiter *waiter);
/* Resumes every waiter with ESHUTDOWN. */
void subuid_finish(void);

/* The user to whom the file gives this uid, or else the uid itself. Never root for another. */
uid_t subuid_owner(uid_t uid);
