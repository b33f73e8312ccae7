/* Why something was refused: an errno, and one line for an error file. */
#pragma once

#include <errno.h>
#include <stdarg.h>

#include "util/base.h"

#define FAULT_TEXT_MAX 600

struct fault {
	int code; /* 0 while nothing is wrong */
	char text[FAULT_TEXT_MAX];
};

void fault_vset(struct fault *fault, int code, const char *format, va_list args);
void fault_set(struct fault *fault, int code, const char *format, ...) PRINTF(3);
/* Puts "WHAT: " in front of the text. */
void fault_prefix(struct fault *fault, const char *format, ...) PRINTF(2);

/*
 * For the fault of a system call: adds each resource limit of this process that is set and can
 * cause its code, as "; the daemon's ulimit -n is 64". Workers inherit the daemon's limits.
 */
void fault_add_ulimits(struct fault *fault);
bool fault_names_ulimit(const struct fault *fault);

/* Sets the fault and is false, so that `return refuse(...)` ends a function. */
#define refuse(fault, code, ...) (fault_set(fault, code, __VA_ARGS__), false)

/* Replaces, in place, whatever could start a new line or steer a terminal. */
char *make_printable(char *text);
