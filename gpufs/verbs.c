/* The ctl messages that the daemon answers itself. */
#include "gpufs/verbs.h"

#include "gpufs/context.h"

static bool context_ctl_kill(struct message *message)
{
	if (!message_takes(message, 0, 0))
		return false;
	context_kill(message->target, "the context was killed");
	return true;
}

const struct verb root_verbs[] = {
	{ 0 },
};

const struct verb context_verbs[] = {
	{ "kill", "", context_ctl_kill },
	{ 0 },
};
