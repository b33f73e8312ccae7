/* The parts of a worker's sandbox that a kernel may lack, or an option may leave out. */
#pragma once

#include <linux/landlock.h>
#include <sys/syscall.h>
#include <unistd.h>

enum guard {
	GUARD_UNDUMPABLE,
	GUARD_SECCOMP,
	GUARD_LANDLOCK,
	GUARDS,
};

/* Less than 1 if the kernel has no Landlock. */
static inline int guard_landlock_version(void)
{
	return (int)syscall(SYS_landlock_create_ruleset, NULL, 0, LANDLOCK_CREATE_RULESET_VERSION);
}
