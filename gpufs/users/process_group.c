/* Keeps track of processes that have limited themselves. */
#include "gpufs/users/process_group.h"

#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "gpufs/process/procfs.h"

#define PROCESS_GROUPS_MAX 256
#define NESTING_MAX 16
#define ANCESTORS_MAX 128

struct process_group *process_group_of(struct user *user, pid_t pid)
{
	for (int left = ANCESTORS_MAX; left && pid > 0 && !list_is_empty(&user->process_groups);
	     left--) {
		LIST_EACH (struct process_group, group, &user->process_groups, link) {
			if (group->pid == pid) {
				group->references++;
				return group;
			}
		}
		pid = process_parent(pid);
	}
	return NULL;
}

void process_group_drop(struct process_group *group)
{
	while (group && !--group->references) {
		struct process_group *outer = group->outer;

		free(group);
		group = outer;
	}
}

bool process_group_is_within(const struct process_group *group, const struct process_group *outer)
{
	while (group && group != outer)
		group = group->outer;
	return group;
}

static void process_ended(struct watch *watch, uint32_t events)
{
	struct process_group *group = CONTAINER_OF(watch, struct process_group, process);

	watch_close(watch);
	list_remove(&group->link);
	process_group_drop(group);
}

static bool has_room(const struct user *user, const struct process_group *outer)
{
	unsigned depth = 0;

	for (; outer; outer = outer->outer)
		depth++;
	return list_length(&user->process_groups) < PROCESS_GROUPS_MAX && depth < NESTING_MAX;
}

/* Takes over `outer` if it succeeds. */
static bool add(struct user *user, pid_t pid, struct process_group *outer, uint64_t memory,
		struct fault *fault)
{
	if (!has_room(user, outer))
		return refuse(fault, EDQUOT, "a user has at most %d limited processes, %d deep",
			      PROCESS_GROUPS_MAX, NESTING_MAX);
	struct process_group *group = malloc(sizeof(*group));

	if (!group)
		return refuse(fault, ENOMEM, "out of memory");
	*group = (struct process_group){ .process = { .fd = (int)syscall(SYS_pidfd_open, pid, 0),
						      .ready = process_ended },
					 .pid = pid,
					 .outer = outer,
					 .references = 1,
					 .memory_max = memory };
	if (group->process.fd >= 0 && watch_start(&group->process, EPOLLIN)) {
		list_append(&user->process_groups, &group->link);
		return true;
	}
	fault_set(fault, errno, "the daemon cannot follow process %d: %m", pid);
	watch_close(&group->process);
	free(group);
	return false;
}

bool process_group_limit(struct user *user, pid_t pid, uint64_t memory, struct fault *fault)
{
	struct process_group *group = process_group_of(user, pid);
	bool done = false;

	if (!group || group->pid != pid) {
		if (add(user, pid, group, memory, fault))
			return true;
	} else if (memory > group->memory_max) {
		fault_set(fault, EPERM,
			  "this process's memory limit is %lu, and can only be lowered",
			  group->memory_max);
	} else {
		group->memory_max = memory;
		done = true;
	}
	process_group_drop(group);
	return done;
}
