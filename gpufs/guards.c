/* Decides what sandbox the workers get. */
#include "gpufs/guards.h"

#include <linux/seccomp.h>

#include "gpufs/common/guard.h"
#include "gpufs/options.h"

static bool always(void)
{
	return true;
}

static bool has_seccomp(void)
{
	uint32_t action = SECCOMP_RET_ERRNO;

	return syscall(SYS_seccomp, SECCOMP_GET_ACTION_AVAIL, 0, &action) == 0;
}

static bool has_landlock(void)
{
	return guard_landlock_version() > 0;
}

static const struct {
	const char *name, *shown, *cure;
	bool (*is_there)(void);
} known[GUARDS] = {
	[GUARD_UNDUMPABLE] = { "undumpable", "undumpable", NULL, always },
	[GUARD_SECCOMP] = { "seccomp", "seccomp no_network", "use one with CONFIG_SECCOMP_FILTER",
			    has_seccomp },
	[GUARD_LANDLOCK] = { "landlock", "landlock",
			     "use Linux 5.13 or later with landlock in lsm=", has_landlock },
};

unsigned guards;

static bool is_left_out(const char *name)
{
	for (unsigned i = 0; i < options.without.count; i++)
		if (strcmp(options.without.values[i], name) == 0)
			return true;
	return false;
}

bool guards_choose(struct fault *fault)
{
	for (unsigned guard = 0; guard < GUARDS; guard++) {
		const char *name = known[guard].name;

		if (is_left_out(name))
			continue;
		if (known[guard].is_there())
			guards |= 1u << guard;
		else if (options.allow_other)
			return refuse(
				fault, ENOSYS,
				"this kernel has no %s, which a shared mount needs; %s, or give -o without=%s",
				name, known[guard].cure, name);
	}
	return true;
}

void guards_show(FILE *out)
{
	fputs("sandbox user no_capabilities no_new_privs", out);
	for (unsigned guard = 0; guard < GUARDS; guard++)
		if (guards >> guard & 1)
			fprintf(out, " %s", known[guard].shown);
	fprintf(out, "\nlandlock %d\n",
		guards >> GUARD_LANDLOCK & 1 ? guard_landlock_version() : 0);
}
