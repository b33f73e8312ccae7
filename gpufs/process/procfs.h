/* What /proc says of a caller. Only process_system_call can block. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

/* FUSE names a thread, or 0 for one in a namespace that the daemon cannot see. */
pid_t process_of_thread(pid_t thread);
pid_t process_parent(pid_t pid);
void process_command(pid_t pid, char *command, size_t room);
/* Whether it waits in the kernel and no signal would wake it, as for a lock. */
bool process_is_blocked(pid_t pid);
/* The number of the call that it sleeps in, or -1. This may block while the process is in exec. */
long process_system_call(pid_t thread);
/* The kernel function that it sleeps in. */
void process_wait_channel(pid_t thread, char *function, size_t room);
/* The uid with which it uses files, or -1. */
uid_t process_file_uid(pid_t thread);

/* Why the kernel has interrupted a thread's call, from the least pressing reason to the most. */
enum signal_kind {
	SIGNAL_ROUTINE, /* such as a shell's SIGCHLD */
	SIGNAL_STOP, /* SIGSTOP, or no signal at all: a debugger, or the freezer */
	SIGNAL_OTHER, /* a timer, Ctrl-Z, or anything else that the thread will survive */
	SIGNAL_ENDING, /* Ctrl-C and its like, with a handler; also if the thread cannot be seen */
	SIGNAL_FATAL,
};

enum signal_kind process_pending_signal(pid_t thread);
