/* Reads what /proc says of a caller. */
#include "gpufs/process/procfs.h"

#include <dirent.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "util/fault.h"

/* A caller with more than this could keep the daemon reading. */
#define DESCRIPTORS_MAX 512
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

void process_command(pid_t pid, char *command, size_t room)
{
	read_file(pid, "comm", command, room);
	if (*command)
		command[strlen(command) - 1] = 0;
	if (!*make_printable(command))
		snprintf(command, room, "?");
}

/* Of other descriptors, such as an epoll set, the kernel's account may be very long. */
static bool is_file(pid_t thread, const char *fd)
{
	char path[320], first;

	snprintf(path, sizeof(path), "/proc/%d/fd/%s", thread, fd);
	return readlink(path, &first, 1) == 1 && first == '/';
}

bool process_holds(pid_t thread, uint64_t inode)
{
	char path[280], info[128];
	bool holds = false;

	snprintf(path, sizeof(path), "/proc/%d/fdinfo", thread);
	DIR *descriptors = opendir(path);

	if (!descriptors)
		return false;
	for (int left = DESCRIPTORS_MAX; left && !holds; left--) {
		const struct dirent *entry = readdir(descriptors);

		if (!entry)
			break;
		if (!is_file(thread, entry->d_name))
			continue;
		snprintf(path, sizeof(path), "fdinfo/%s", entry->d_name);
		read_file(thread, path, info, sizeof(info));
		holds = field(info, "\nino:", 10) == inode;
	}
	closedir(descriptors);
	return holds;
}

bool process_can_wait(pid_t thread)
{
	const uint64_t routine = SIGNAL_BIT(SIGCHLD) | SIGNAL_BIT(SIGWINCH) | SIGNAL_BIT(SIGURG) |
				 SIGNAL_BIT(SIGPROF) | SIGNAL_BIT(SIGCONT);
	char status[4096];

	read_file(thread, "status", status, sizeof(status));
	uint64_t pending = field(status, "\nSigPnd:", 16) | field(status, "\nShdPnd:", 16);

	pending &= ~field(status, "\nSigBlk:", 16);
	return pending && !(pending & ~routine);
}
