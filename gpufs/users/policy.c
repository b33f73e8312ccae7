/* Keeps the rules that are in force, and knows what holds where they say nothing. */
#include "gpufs/users/policy.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "gpufs/process/options.h"
#include "gpufs/process/task.h"
#include "gpufs/users/user.h"

#define SYSTEM_FILE "/etc/gpufs/limits"
#define FILE_BYTES_MAX ((off_t)16 << 20)

struct reload {
	struct task task;
	void (*done)(struct fault *fault);
	bool good;
	struct rules rules;
	struct fault fault;
};

struct rules policy;

static struct reload *latest_reload;
static uint64_t largest_memory;

bool policy_has_file(void)
{
	return options.limits || options.allow_other;
}

static bool read_file(int fd, struct rules *rules, struct fault *fault)
{
	struct stat status;

	if (fstat(fd, &status) < 0 || !S_ISREG(status.st_mode) || status.st_size > FILE_BYTES_MAX)
		return refuse(fault, EINVAL, "it is not a plain file of at most 16 MiB");
	char *bytes = malloc(status.st_size + 1);
	ssize_t size = bytes ? read(fd, bytes, status.st_size) : -1;
	bool good = size < 0 ? refuse(fault, errno, "%m") : rules_read(rules, bytes, size, fault);

	free(bytes);
	return good;
}

static bool read_rules(struct rules *rules, struct fault *fault)
{
	const char *path = options.limits ?: SYSTEM_FILE;

	if (!policy_has_file())
		return true;
	int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	bool good = fd >= 0 ? read_file(fd, rules, fault)
			    : (errno == ENOENT && !options.limits) || refuse(fault, errno, "%m");

	if (fd >= 0)
		close(fd);
	if (!good) {
		rules_finish(rules);
		fault_prefix(fault, "%s", path);
		fault_add_ulimits(fault);
	}
	return good;
}

bool policy_load(struct fault *fault)
{
	return read_rules(&policy, fault);
}

static void run_reload(struct task *task)
{
	struct reload *reload = CONTAINER_OF(task, struct reload, task);

	reload->good = read_rules(&reload->rules, &reload->fault);
}

static void reload_done(struct task *task)
{
	struct reload *reload = CONTAINER_OF(task, struct reload, task);

	if (reload == latest_reload && reload->good) {
		rules_finish(&policy);
		policy = reload->rules;
	} else {
		rules_finish(&reload->rules);
	}
	if (reload == latest_reload) {
		latest_reload = NULL;
		reload->done(reload->good ? NULL : &reload->fault);
	}
	free(reload);
}

void policy_reload(void (*done)(struct fault *fault))
{
	struct fault fault = { .code = ENOMEM, .text = "out of memory" };
	struct reload *reload = malloc(sizeof(*reload));

	if (reload)
		*reload = (struct reload){ .task = { .run = run_reload, .done = reload_done },
					   .done = done };
	if (reload && task_start(&reload->task, &fault)) {
		latest_reload = reload;
		return;
	}
	free(reload);
	done(&fault);
}

void policy_add_gpu(uint64_t memory)
{
	largest_memory = MAX(largest_memory, memory);
}

struct limits policy_for(uid_t uid)
{
	struct limits limits = { .of = { [0 ... LIMITS - 1] = NO_LIMIT },
				 .given = (1u << LIMITS) - 1 };
	const struct limits *own = rules_find(&policy, uid);

	limits.of[LIMIT_OBJECTS] = 1 << 23;
	if (!uid_is_privileged(uid)) {
		limits.of[LIMIT_MEMORY] = largest_memory / 2;
		limits.of[LIMIT_CONTEXTS] = 64;
		limits.of[LIMIT_WATCHDOG] = 60 * 1000;
		limits.of[LIMIT_OVERHEAD] = (uint64_t)4 << 30;
		limits.of[LIMIT_FILES] = 4096;
	}
	limits_overlay(&limits, &policy.fallback);
	if (own)
		limits_overlay(&limits, own);
	return limits;
}
