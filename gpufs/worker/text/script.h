/* Vulkan commands that are written to a ctl file as text. */
#pragma once

#include "gpufs/common/message.h"
#include "gpufs/worker/call.h"

/* The row by which a table of verbs says that its file takes them. */
#define SCRIPT_VERB(name)                                  \
	{                                                  \
		name, "ARGUMENT=VALUE...", message_misused \
	}

/* Whether the line is one. */
bool script_takes(const char *line);
/* `cmdbuf` stands in for a first argument that is left out; it is NULL in the context's ctl. */
bool script_run(const char *line, struct object *cmdbuf, struct fault *fault);
/* The file `reply`: what the last command gave back. */
void script_show_reply(FILE *out);

/* Whether all that a command does is to give an answer. */
bool call_is_query(const struct call *call);
/* Of a call that has run. */
void call_print_reply(FILE *out, struct call *call);

/* guard.c: refuses the commonest mistakes that would crash a driver, or the shell's own verbs. */
bool script_guard(struct call *call, struct fault *fault);
/* For each command that has run. */
void script_follow_pass(const struct call *call);
