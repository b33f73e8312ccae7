/* The parts of a worker's sandbox that a kernel may lack, or an option may leave out. */
#pragma once

#include <linux/landlock.h>
#include <sys/syscall.h>
#include <unistd.h>

enum sandbox_layer {
	SANDBOX_UNDUMPABLE,
	SANDBOX_SECCOMP,
	SANDBOX_LANDLOCK,
	SANDBOX_LAYERS,
};

/* Less than 1 if the kernel has no Landlock. */
static inline int landlock_version(void)
{
	return (int)syscall(SYS_landlock_create_ruleset, NULL, 0, LANDLOCK_CREATE_RULESET_VERSION);
}
