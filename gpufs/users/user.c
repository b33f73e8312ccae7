/* The users that the daemon knows. */
#include "gpufs/users/user.h"

#include <stdlib.h>
#include <unistd.h>

#include "gpufs/users/policy.h"
#include "gpufs/users/subuid.h"
#include "util/hash.h"

#define USER_BYTES_MAX ((size_t)256 << 20)

struct list users = LIST_EMPTY(users);
static struct hash by_uid;

struct user *user_find(uid_t uid)
{
	return (struct user *)hash_find(&by_uid, uid);
}

struct user *user_get(uid_t uid)
{
	struct user *user = user_find(uid);

	if (user || !(user = calloc(1, sizeof(*user))))
		return user;
	user->key.id = user->uid = uid;
	if (!hash_add(&by_uid, &user->key)) {
		free(user);
		return NULL;
	}
	user->limits = policy_for(uid);
	list_init(&user->accounts);
	list_init(&user->leaving);
	list_init(&user->process_groups);
	list_init(&user->requests);
	list_append(&users, &user->link);
	return user;
}

struct user *user_of_caller(uid_t uid)
{
	uid_t owner = subuid_owner(uid);

	return user_get(owner == uid || rules_find(&policy, uid) ? uid : owner);
}

bool user_is_full(const struct user *user)
{
	return user->bytes > USER_BYTES_MAX && !uid_is_privileged(user->uid);
}

bool uid_is_privileged(uid_t uid)
{
	static uid_t own = -1;

	if (own == (uid_t)-1)
		own = geteuid();
	return uid == 0 || uid == own;
}
