/* Finds whose a subordinate uid is, from subuid(5). */
#include "gpufs/users/subuid.h"

#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "gpufs/process/options.h"

#define SYSTEM_FILE "/etc/subuid"

struct range {
	uint64_t first, count;
	char name[256]; /* emptied once it has been looked up */
	uid_t owner; /* 0 if there is no such user */
};

static struct range *ranges;
static size_t range_count;

static void read_ranges(FILE *file)
{
	struct range range = { 0 }, *more;
	char line[512];

	while (fgets(line, sizeof(line), file)) {
		if (sscanf(line, "%255[^:]:%lu:%lu", range.name, &range.first, &range.count) == 3 &&
		    (more = reallocarray(ranges, range_count + 1, sizeof(range)))) {
			ranges = more;
			ranges[range_count++] = range;
		}
	}
}

/* useradd changes the file while the daemon runs. */
static void refresh(void)
{
	static struct stat known;
	const char *path = options.subuid ?: SYSTEM_FILE;
	struct stat now;

	if (stat(path, &now) < 0 || (now.st_ino == known.st_ino && now.st_size == known.st_size &&
				     now.st_ctim.tv_sec == known.st_ctim.tv_sec &&
				     now.st_ctim.tv_nsec == known.st_ctim.tv_nsec))
		return;
	FILE *file = fopen(path, "re");

	if (!file)
		return;
	known = now;
	range_count = 0;
	read_ranges(file);
	fclose(file);
}

/* Only when a range is first used, as a directory service may be slow. */
static void look_up(struct range *range)
{
	const struct passwd *account = getpwnam(range->name);
	char *end;
	unsigned long number = strtoul(range->name, &end, 10);

	range->owner = account ? account->pw_uid : *end || number >= UINT32_MAX ? 0 : number;
	*range->name = 0;
}

bool subuid_check(struct fault *fault)
{
	struct stat status;

	if (!options.subuid)
		return true;
	if (stat(options.subuid, &status) < 0)
		return refuse(fault, errno, "subuid=%s: %m", options.subuid);
	return S_ISREG(status.st_mode) ||
	       refuse(fault, EINVAL, "subuid=%s: it is not a plain file", options.subuid);
}

uid_t subuid_owner(uid_t uid)
{
	if (!options.allow_other || !uid)
		return uid;
	refresh();
	for (size_t i = 0; i < range_count; i++) {
		struct range *range = &ranges[i];

		if (uid < range->first || uid - range->first >= range->count)
			continue;
		if (*range->name)
			look_up(range);
		/* Root's ranges are for containers that are not to have root's powers. */
		if (range->owner)
			return range->owner;
	}
	return uid;
}
