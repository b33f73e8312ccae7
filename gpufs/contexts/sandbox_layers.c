/* Decides what sandbox the workers get. */
#include "gpufs/contexts/sandbox_layers.h"

#include <linux/seccomp.h>

#include "gpufs/common/sandbox_layer.h"
#include "gpufs/process/options.h"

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
	return landlock_version() > 0;
}

static const struct {
	const char *name, *shown, *cure;
	bool (*is_there)(void);
} known[SANDBOX_LAYERS] = {
	[SANDBOX_UNDUMPABLE] = { .name = "undumpable", .shown = "undumpable", .is_there = always },
	[SANDBOX_SECCOMP] = { .name = "seccomp",
			      .shown = "seccomp no_network",
			      .cure = "use one with CONFIG_SECCOMP_FILTER",
			      .is_there = has_seccomp },
	[SANDBOX_LANDLOCK] = { .name = "landlock",
			       .shown = "landlock",
			       .cure = "use Linux 5.13 or later with landlock in lsm=",
			       .is_there = has_landlock },
};

unsigned sandbox_layers;

static bool is_left_out(const char *name)
{
	for (unsigned i = 0; i < options.without.count; i++)
		if (strcmp(options.without.values[i], name) == 0)
			return true;
	return false;
}

bool sandbox_layers_choose(struct fault *fault)
{
	for (unsigned layer = 0; layer < SANDBOX_LAYERS; layer++) {
		const char *name = known[layer].name;

		if (is_left_out(name))
			continue;
		if (known[layer].is_there())
			sandbox_layers |= 1u << layer;
		else if (options.allow_other)
			return refuse(
				fault, ENOSYS,
				"this kernel has no %s, which a shared mount needs; %s, or give -o without=%s",
				name, known[layer].cure, name);
	}
	return true;
}

void sandbox_layers_show(FILE *out)
{
	fputs("sandbox user no_capabilities no_new_privs", out);
	for (unsigned layer = 0; layer < SANDBOX_LAYERS; layer++)
		if (sandbox_layers >> layer & 1)
			fprintf(out, " %s", known[layer].shown);
	fprintf(out, "\nlandlock %d\n",
		sandbox_layers >> SANDBOX_LANDLOCK & 1 ? landlock_version() : 0);
}
