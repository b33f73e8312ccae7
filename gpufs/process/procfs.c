/* Reads what /proc says of a caller. */
#include "gpufs/process/procfs.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "util/fault.h"

#define SIGNAL_BIT(number) ((uint64_t)1 << ((number)-1))

static void read_file(pid_t pid, const char *name, char *text, size_t room)
{
	char path[320];

	snprintf(path, sizeof(path), "/proc/%d/%s", pid, name);
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	ssize_t size = fd < 0 ? 0 : read(fd, text, room - 1);

	text[MAX(size, 0)] = 0;
	if (fd >= 0)
		close(fd);
}

static uint64_t field(const char *text, const char *key, int base)
{
	const char *found = strstr(text, key);

	return found ? strtoull(found + strlen(key), NULL, base) : 0;
}

pid_t process_of_thread(pid_t thread)
{
	char status[512];

	read_file(thread, "status", status, sizeof(status));
	return (pid_t)field(status, "\nTgid:", 10) ?: thread;
}

pid_t process_parent(pid_t pid)
{
	char status[512];

	read_file(pid, "status", status, sizeof(status));
	return (pid_t)field(status, "\nPPid:", 10);
}

bool process_is_blocked(pid_t pid)
{
	char status[512];

	read_file(pid, "status", status, sizeof(status));
	return strstr(status, "\nState:\tD");
}

long process_system_call(pid_t thread)
{
	char text[16], *end;

	read_file(thread, "syscall", text, sizeof(text));
	long number = strtol(text, &end, 10);

	return end == text ? -1 : number;
}

void process_wait_channel(pid_t thread, char *function, size_t room)
{
	read_file(thread, "wchan", function, room);
}

uid_t process_file_uid(pid_t thread)
{
	char status[512], *at;
	uid_t uid = -1;

	read_file(thread, "status", status, sizeof(status));
	if (!(at = strstr(status, "\nUid:")))
		return uid;
	at += strlen("\nUid:");
	/* Real, effective, saved, and then the one for files. */
	for (int i = 0; i < 4; i++)
		uid = strtoul(at, &at, 10);
	return uid;
}

void process_command(pid_t pid, char *command, size_t room)
{
	read_file(pid, "comm", command, room);
	if (*command)
		command[strlen(command) - 1] = 0;
	if (!*make_printable(command))
		snprintf(command, room, "?");
}

enum signal_kind process_pending_signal(pid_t thread)
{
	const uint64_t ignored_by_default = SIGNAL_BIT(SIGCHLD) | SIGNAL_BIT(SIGWINCH) |
					    SIGNAL_BIT(SIGURG) | SIGNAL_BIT(SIGCONT);
	const uint64_t stopping = SIGNAL_BIT(SIGSTOP) | SIGNAL_BIT(SIGTSTP) | SIGNAL_BIT(SIGTTIN) |
				  SIGNAL_BIT(SIGTTOU);
	const uint64_t ending =
		SIGNAL_BIT(SIGHUP) | SIGNAL_BIT(SIGINT) | SIGNAL_BIT(SIGQUIT) | SIGNAL_BIT(SIGTERM);
	char status[4096];

	read_file(thread, "status", status, sizeof(status));
	if (!strstr(status, "\nSigCgt:"))
		return SIGNAL_ENDING;
	uint64_t pending = (field(status, "\nSigPnd:", 16) | field(status, "\nShdPnd:", 16)) &
			   ~(field(status, "\nSigBlk:", 16) | field(status, "\nSigIgn:", 16));

	if (pending & ~(field(status, "\nSigCgt:", 16) | ignored_by_default | stopping))
		return SIGNAL_FATAL;
	if (pending & ending)
		return SIGNAL_ENDING;
	if (pending & ~(ignored_by_default | SIGNAL_BIT(SIGPROF) | SIGNAL_BIT(SIGSTOP)))
		return SIGNAL_OTHER;
	return !pending || pending & SIGNAL_BIT(SIGSTOP) ? SIGNAL_STOP : SIGNAL_ROUTINE;
}
