/* Tries the locks from a child process, and looks for their holder in /proc. */
#include "gpufs/fs/dir_lock_probe.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "gpufs/contexts/gpu.h"
#include "gpufs/process/loop.h"
#include "gpufs/process/mount_point.h"
#include "gpufs/process/procfs.h"

static pid_t probe_pid;
static struct watch probe = { .fd = -1 }; /* a pipe that closes when the child is through */

static void probe_ended(struct watch *watch, uint32_t events)
{
	watch_close(watch);
}

/* No file can have that name, so the kernel has to take the lock and ask. */
static void look_into(const char *directory)
{
	if (chdir(directory) == 0)
		(void)!access("\n", F_OK);
}

/* The daemon has threads, so only system calls are safe here. */
static _Noreturn void run_probe(int end)
{
	char name[] = "gpu00";

	dup2(end, STDIN_FILENO);
	closefrom(STDIN_FILENO + 1);
	look_into(mount_path);
	/* A rename between directories takes a lock on the whole mount. */
	if (chdir(mount_path) == 0)
		rename("\n", "user/\n");
	look_into("user");
	for (unsigned i = 0; i < gpu_count; i++) {
		char *digit = name + strlen("gpu");

		if (i >= 10)
			*digit++ = (char)('0' + i / 10);
		*digit++ = (char)('0' + i % 10);
		*digit = 0;
		look_into(mount_path);
		look_into(name);
		look_into("ctx");
	}
	_exit(0);
}

void dir_lock_probe_start(void)
{
	int ends[2];

	if (probe.fd >= 0 || pipe2(ends, O_CLOEXEC) < 0)
		return;
	probe_pid = fork();
	if (probe_pid == 0)
		run_probe(ends[1]);
	close(ends[1]);
	probe = (struct watch){ .fd = ends[0], .ready = probe_ended };
	if (!watch_start(&probe, EPOLLIN))
		watch_close(&probe);
}

bool dir_lock_probe_is_blocked(void)
{
	return probe.fd >= 0 && process_is_blocked(probe_pid);
}

static bool is_rename(long call)
{
#ifdef SYS_rename
	if (call == SYS_rename)
		return true;
#endif
#ifdef SYS_renameat
	if (call == SYS_renameat)
		return true;
#endif
	return call == SYS_renameat2;
}

static bool is_removal(long call)
{
#ifdef SYS_rmdir
	if (call == SYS_rmdir || call == SYS_unlink)
		return true;
#endif
	return call == SYS_unlinkat;
}

/* vfs_rename, vfs_rmdir and vfs_unlink run with the parent locked. */
static enum holder_evidence evidence_for(pid_t thread)
{
	long call = process_system_call(thread);
	char function[64];

	if (!is_rename(call) && !is_removal(call))
		return HOLDER_NOT;
	process_wait_channel(thread, function, sizeof(function));
	if (strncmp(function, "vfs_", 4) == 0 ||
	    (is_rename(call) && strcmp(function, "request_wait_answer") == 0))
		return HOLDER_LIKELY;
	return is_rename(call) ? HOLDER_PERHAPS : HOLDER_NOT;
}

/* The next number in a directory of /proc, or 0. */
static pid_t next_id(DIR *directory)
{
	for (const struct dirent *entry; directory && (entry = readdir(directory));) {
		pid_t id = (pid_t)strtol(entry->d_name, NULL, 10);

		if (id > 0)
			return id;
	}
	return 0;
}

void dir_lock_probe_each_holder(void (*visit)(void *state, uid_t uid,
					      enum holder_evidence evidence),
				void *state)
{
	DIR *processes = opendir("/proc");
	char path[32];

	for (pid_t pid; (pid = next_id(processes));) {
		snprintf(path, sizeof(path), "/proc/%d/task", pid);
		DIR *threads = opendir(path);

		for (pid_t thread; (thread = next_id(threads));) {
			enum holder_evidence evidence = evidence_for(thread);

			if (evidence != HOLDER_NOT)
				visit(state, process_file_uid(thread), evidence);
		}
		if (threads)
			closedir(threads);
	}
	if (processes)
		closedir(processes);
}
