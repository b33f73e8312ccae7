/* Finds whose a subordinate uid is, from subuid(5). */
#include "gpufs/users/subuid.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "gpufs/process/log.h"
#include "gpufs/process/options.h"
#include "gpufs/users/lookup.h"
#include "gpufs/users/rules.h"

#define SYSTEM_FILE "/etc/subuid"

/* A name in the file whose range has been used. It lasts as long as the daemon. */
struct owner {
	struct list link, waiters;
	struct user_lookup lookup;
	uid_t uid; /* 0 if there is no such user */
	bool is_current; /* it was looked up after the file last changed */
	char name[];
};

struct range {
	uint64_t first, count;
	char name[256];
	struct owner *owner; /* NULL until the range is used */
};

static struct range *ranges;
static size_t range_count;
static struct list owners = LIST_EMPTY(owners);

static struct owner *owner_named(const char *name)
{
	LIST_EACH (struct owner, owner, &owners, link)
		if (strcmp(owner->name, name) == 0)
			return owner;
	return NULL;
}

static void read_ranges(FILE *file)
{
	struct range range = { 0 }, *more;
	char line[512];

	while (fgets(line, sizeof(line), file)) {
		if (sscanf(line, "%255[^:]:%lu:%lu", range.name, &range.first, &range.count) == 3 &&
		    (more = reallocarray(ranges, range_count + 1, sizeof(range)))) {
			range.owner = owner_named(range.name);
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
	LIST_EACH (struct owner, owner, &owners, link)
		owner->is_current = false;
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

static bool has_uid(const struct range *range, uid_t uid)
{
	return uid >= range->first && uid - range->first < range->count;
}

/* 0 for none. Root's ranges are for containers that are not to have root's powers. */
static uid_t owner_of(const struct range *range)
{
	if (is_user_name(range->name))
		return range->owner ? range->owner->uid : 0;
	unsigned long number = strtoul(range->name, NULL, 10);

	return number < UINT32_MAX ? number : 0;
}

static struct range *first_unknown(uid_t uid)
{
	for (struct range *range = ranges; range < ranges + range_count; range++) {
		if (!has_uid(range, uid))
			continue;
		if (is_user_name(range->name) && !(range->owner && range->owner->is_current))
			return range;
		if (owner_of(range))
			break;
	}
	return NULL;
}

bool subuid_is_known(uid_t uid)
{
	refresh();
	return !range_count || !first_unknown(uid);
}

/* A waiter may have to wait again, for another range or a changed file. */
static void resume_waiters(struct owner *owner, int error)
{
	struct list waiters = LIST_EMPTY(waiters);

	list_splice(&waiters, &owner->waiters);
	while (!list_is_empty(&waiters)) {
		struct subuid_waiter *waiter = LIST_TAKE(&waiters, struct subuid_waiter, link);

		waiter->resume(waiter, error);
	}
}

/* Taking the uid for a user of its own would let it past its owner's limits. */
static void looked_up(struct user_lookup *lookup)
{
	struct owner *owner = CONTAINER_OF(lookup, struct owner, lookup);
	int error = lookup->fault.code == ENOENT ? 0 : lookup->fault.code;

	if (!error)
		owner->uid = lookup->fault.code ? 0 : lookup->uid;
	else if (owner->uid)
		log_event(LOG_WARNING, "subordinate uids stay those of user %u: %s", owner->uid,
			  lookup->fault.text);
	else
		log_event(LOG_WARNING, "a request from a subordinate uid is refused: %s",
			  lookup->fault.text);
	owner->is_current = !error || owner->uid;
	resume_waiters(owner, owner->is_current ? 0 : error);
}

static struct owner *owner_add(const char *name)
{
	struct owner *owner = calloc(1, sizeof(*owner) + strlen(name) + 1);

	if (!owner)
		return NULL;
	memcpy(owner->name, name, strlen(name) + 1);
	list_init(&owner->waiters);
	list_append(&owners, &owner->link);
	return owner;
}

void subuid_await(uid_t uid, struct subuid_waiter *waiter)
{
	struct range *range = first_unknown(uid);

	if (!range) {
		waiter->resume(waiter, 0);
		return;
	}
	struct owner *owner = range->owner = owner_named(range->name) ?: owner_add(range->name);

	if (!owner) {
		waiter->resume(waiter, ENOMEM);
		return;
	}
	list_append(&owner->waiters, &waiter->link);
	if (!user_lookup_is_running(&owner->lookup) &&
	    !user_lookup_start(&owner->lookup, owner->name, looked_up))
		looked_up(&owner->lookup);
}

void subuid_finish(void)
{
	LIST_EACH (struct owner, owner, &owners, link)
		resume_waiters(owner, ESHUTDOWN);
}

uid_t subuid_owner(uid_t uid)
{
	for (size_t i = 0; uid && i < range_count; i++)
		if (has_uid(&ranges[i], uid) && owner_of(&ranges[i]))
			return owner_of(&ranges[i]);
	return uid;
}
