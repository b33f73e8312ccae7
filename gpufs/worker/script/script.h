/* Vulkan commands that are written to a ctl file as text. */
#pragma once

#include "gpufs/worker/objects/call.h"
#include "util/message.h"

/* Whether the line is one. */
bool script_takes(const char *line);
/* `cmdbuf` stands in for a first argument that is left out; it is NULL in the context's ctl. */
bool script_run(const char *line, struct object *cmdbuf, struct fault *fault);
/* The file `reply`: what the last command gave back. */
void script_show_reply(FILE *out);

/* check.c: refuses the commonest mistakes that would crash a driver, or the shell's own verbs. */
bool script_check(struct call *call, struct fault *fault);
/* For each command that has run. */
void script_follow_pass(const struct call *call);

/* replay.c */
bool context_ctl_trace(struct message *message);
bool context_ctl_wait(struct message *message);
bool context_ctl_write(struct message *message);
