/* The users that the daemon knows. */
#include "gpufs/user.h"

#include <stdlib.h>

struct list users = LIST_EMPTY(users);

struct user *user_find(uid_t uid)
{
	LIST_EACH (struct user, user, &users, link)
		if (user->uid == uid)
			return user;
	return NULL;
}

struct user *user_get(uid_t uid)
{
	struct user *user = user_find(uid);

	if (!user && (user = calloc(1, sizeof(*user)))) {
		user->uid = uid;
		list_init(&user->contexts);
		list_append(&users, &user->link);
	}
	return user;
}
