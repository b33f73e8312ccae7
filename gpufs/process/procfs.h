/* What /proc says of a caller. Nothing here reads its memory or its files, which could block. */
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
/* Whether it still has a descriptor for this inode of the mount. */
bool process_holds(pid_t thread, uint64_t inode);
/* Whether all the signals that wait for it are routine, such as a shell's SIGCHLD. */
bool process_can_wait(pid_t thread);
