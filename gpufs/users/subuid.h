/* Subordinate uids: the further ones that a user has for rootless containers. */
#pragma once

#include <sys/types.h>

#include "util/fault.h"

/* Checks the file that the options name, if they name one. */
bool subuid_check(struct fault *fault);
/* The user to whom the file gives this uid, or else the uid itself. Never root for another. */
uid_t subuid_owner(uid_t uid);
