/* Keeps track of processes that have limited themselves. */
#include "gpufs/limits/family.h"

#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "gpufs/process.h"

#define FAMILIES_MAX 256
#define NESTING_MAX 16
#define ANCESTORS_MAX 128

struct family *family_of(struct user *user, pid_t pid)
{
	for (int left = ANCESTORS_MAX; left && pid > 0 && !list_is_empty(&user->families); left--) {
		LIST_EACH (struct family, family, &user->families, link) {
			if (family->pid == pid) {
				family->references++;
				return family;
			}
		}
		pid = process_parent(pid);
	}
	return NULL;
}

void family_drop(struct family *family)
{
	while (family && !--family->references) {
		struct family *outer = family->outer;

		free(family);
		family = outer;
	}
}

bool family_is_within(const struct family *family, const struct family *outer)
{
	while (family && family != outer)
		family = family->outer;
	return family;
}

static void process_ended(struct watch *watch, uint32_t events)
{
	struct family *family = CONTAINER_OF(watch, struct family, process);

	watch_close(watch);
	list_remove(&family->link);
	family_drop(family);
}

static bool has_room(const struct user *user, const struct family *outer)
{
	unsigned depth = 0;

	for (; outer; outer = outer->outer)
		depth++;
	return list_length(&user->families) < FAMILIES_MAX && depth < NESTING_MAX;
}

/* Takes over `outer` if it succeeds. */
static bool add(struct user *user, pid_t pid, struct family *outer, uint64_t memory,
		struct fault *fault)
{
	if (!has_room(user, outer))
		return refuse(fault, EDQUOT, "a user has at most %d limited processes, %d deep",
			      FAMILIES_MAX, NESTING_MAX);
	struct family *family = malloc(sizeof(*family));

	if (!family)
		return refuse(fault, ENOMEM, "out of memory");
	*family =
		(struct family){ .process = { (int)syscall(SYS_pidfd_open, pid, 0), process_ended },
				 .pid = pid,
				 .outer = outer,
				 .references = 1,
				 .memory_max = memory };
	if (family->process.fd >= 0 && watch_start(&family->process, EPOLLIN)) {
		list_append(&user->families, &family->link);
		return true;
	}
	fault_set(fault, errno, "the daemon cannot follow process %d: %m", pid);
	watch_close(&family->process);
	free(family);
	return false;
}

bool family_limit(struct user *user, pid_t pid, uint64_t memory, struct fault *fault)
{
	struct family *family = family_of(user, pid);
	bool done = false;

	if (!family || family->pid != pid) {
		if (add(user, pid, family, memory, fault))
			return true;
	} else if (memory > family->memory_max) {
		fault_set(fault, EPERM,
			  "this process's memory limit is %lu, and can only be lowered",
			  family->memory_max);
	} else {
		family->memory_max = memory;
		done = true;
	}
	family_drop(family);
	return done;
}
