/* The ctl messages that the daemon answers itself. Their target is the handle that was written. */
#include "gpufs/fs/verbs.h"

#include <stdlib.h>

#include "gpufs/fs/handle.h"
#include "gpufs/users/policy.h"

static bool limit_process(struct message *message)
{
	const struct handle *handle = message->target;
	struct limits wanted;

	if (!limits_take(message, 1u << LIMIT_MEMORY, &wanted) ||
	    !process_group_limit(handle->user, handle->opener, wanted.of[LIMIT_MEMORY],
				 message->fault))
		return false;
	account_apply(handle->user);
	return true;
}

static bool root_ctl_limit(struct message *message)
{
	const struct handle *handle = message->target;

	if (message_flag(message, "process"))
		return limit_process(message);
	if (!uid_is_privileged(handle->user->uid))
		return refuse(message->fault, EPERM, "only root can set a user's limits");
	const char *user = message_option(message, "user");
	const struct user_lookup *named = handle->ctl.lookup ? &handle->ctl.lookup->user : NULL;

	if (user && is_user_name(user) && !named)
		return refuse(message->fault, ENOMEM, "out of memory");
	if (named && named->fault.code) {
		*message->fault = named->fault;
		return false;
	}
	if (!rules_take(&policy, message, user, named ? named->uid : 0))
		return false;
	for (size_t i = 0; i < policy.count; i++)
		user_get(policy.users[i].uid);
	accounts_apply();
	return true;
}

static bool note_user_name(struct message *message)
{
	const char *user = message_option(message, "user");

	if (user && is_user_name(user))
		*(char **)message->target = strdup(user);
	return true;
}

char *root_ctl_user_name(const char *line)
{
	static const struct verb verbs[] = { { "limit", "", note_user_name }, { 0 } };
	char *copy = strdup(line), *name = NULL;
	struct fault unheard;

	if (copy)
		message_run(verbs, copy, &name, &unheard);
	free(copy);
	return name;
}

static bool context_ctl_limit(struct message *message)
{
	const struct handle *handle = message->target;
	struct limits wanted;

	return limits_take(message, 1u << LIMIT_MEMORY | 1u << LIMIT_WATCHDOG, &wanted) &&
	       account_lower(&handle->node.context->account, &wanted, message->fault);
}

static bool context_ctl_kill(struct message *message)
{
	const struct handle *handle = message->target;

	if (!message_takes(message, 0, 0))
		return false;
	context_kill(handle->node.context, "the context was killed");
	return true;
}

const struct verb root_verbs[] = {
	{ "limit", LIMIT_USAGE " | process memory=SIZE", root_ctl_limit },
	{ 0 },
};

const struct verb context_verbs[] = {
	{ "limit", "[memory=SIZE] [watchdog=SECONDS]", context_ctl_limit },
	{ "kill", "", context_ctl_kill },
	{ 0 },
};
