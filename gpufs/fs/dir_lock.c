/*
 * The kernel locks a directory while an operation in it waits, so a request that a worker does not
 * answer can hold up every user. Failing that request frees the lock. The daemon cannot see locks,
 * so it fails the late requests of one user at a time, and starts with the likeliest holder.
 */
#include "gpufs/fs/dir_lock.h"

#include "gpufs/contexts/rpc.h"
#include "gpufs/fs/dir_lock_probe.h"
#include "gpufs/process/options.h"
#include "gpufs/process/task.h"

#define TICK_MILLISECONDS 500
#define LATE_MILLISECONDS 1000
/* With no holder in /proc, a directory must have been locked for so long before anything fails. */
#define TICKS_WITHOUT_HOLDER 10
#define HOLDERS_MAX 256
#define NOBODY ((uid_t)-1)

struct holder {
	uid_t uid;
	enum holder_evidence evidence;
};

static struct timer timer;
static unsigned locked_ticks;
static uid_t suspect = NOBODY; /* the likeliest holder at the last look */

static struct {
	struct task task;
	bool is_running; /* the task then has what follows */
	struct holder holders[HOLDERS_MAX];
	size_t count;
} search;

#define EACH_CONTEXT(context)                       \
	LIST_EACH (struct user, user, &users, link) \
		LIST_EACH (struct context, context, &user->accounts, account.in_user)

static struct holder *holder_with(uid_t uid)
{
	for (size_t i = 0; i < search.count; i++)
		if (search.holders[i].uid == uid)
			return &search.holders[i];
	return NULL;
}

static void note_holder(void *unused, uid_t uid, enum holder_evidence evidence)
{
	struct holder *holder = holder_with(uid);

	if (holder)
		holder->evidence = MAX(holder->evidence, evidence);
	else if (search.count < HOLDERS_MAX)
		search.holders[search.count++] =
			(struct holder){ .uid = uid, .evidence = evidence };
}

static void run_search(struct task *task)
{
	dir_lock_probe_each_holder(note_holder, NULL);
}

/* 0 if the context is not to be failed. Only its owner can have a call that waits inside it. */
static unsigned suspicion(const struct context *context, bool *is_late)
{
	const struct holder *holder = search.is_running ? NULL : holder_with(context->maker.uid);
	unsigned age;

	if (!rpc_holds_lock(context, &age) || (!holder && locked_ticks < TICKS_WITHOUT_HOLDER))
		return 0;
	*is_late = age >= LATE_MILLISECONDS;
	return 1 + (holder ? holder->evidence : HOLDER_NOT);
}

/*
 * If the likeliest holder's requests are not late yet, nobody is failed: the others may only be
 * waiting behind it. Between equals, one that is late goes first.
 */
static uid_t likeliest_holder(void)
{
	unsigned most = 0;
	uid_t uid = NOBODY;

	EACH_CONTEXT (context) {
		bool is_late = false;
		unsigned rank = 2 * suspicion(context, &is_late);

		if (rank + is_late > most) {
			most = rank + is_late;
			uid = context->maker.uid;
		}
	}
	return uid;
}

/* A call in good order holds a lock for a moment too, so one look is not enough. */
static void fail_likeliest_holder(void)
{
	uid_t before = suspect;

	suspect = dir_lock_probe_is_blocked() ? likeliest_holder() : NOBODY;
	if (suspect == NOBODY || suspect != before)
		return;
	EACH_CONTEXT (context) {
		bool is_late = false;

		if (context->maker.uid != before || !suspicion(context, &is_late) || !is_late)
			continue;
		log_event(LOG_WARNING, "gpu%u/ctx/%s of user %u is silent while others wait",
			  gpu_number(context->gpu), context->name, user->uid);
		rpc_fail_lock_holders(context);
		suspect = NOBODY;
	}
	/* The lock takes a moment to pass on, and nobody else is to be failed meanwhile. */
	if (suspect == NOBODY)
		locked_ticks = MIN(locked_ticks, TICKS_WITHOUT_HOLDER - 2);
}

static void search_done(struct task *task)
{
	search.is_running = false;
	fail_likeliest_holder();
}

static void start_search(void)
{
	struct fault fault;

	search.task = (struct task){ .run = run_search, .done = search_done };
	search.count = 0;
	search.is_running = task_start(&search.task, &fault);
	if (search.is_running)
		return;
	log_event(LOG_WARNING, "cannot look for who has locked a directory: %s", fault.text);
	fail_likeliest_holder();
}

static void tick(struct timer *unused)
{
	bool late = false, pending = false;

	EACH_CONTEXT (context) {
		unsigned age;

		if (rpc_holds_lock(context, &age)) {
			pending = true;
			late |= age >= TICK_MILLISECONDS;
		}
	}
	locked_ticks = late && dir_lock_probe_is_blocked() ? locked_ticks + 1 : 0;
	if (!locked_ticks)
		suspect = NOBODY;
	else if (!search.is_running)
		start_search();
	else if (locked_ticks >= TICKS_WITHOUT_HOLDER)
		fail_likeliest_holder();
	if (late)
		dir_lock_probe_start();
	if (pending)
		dir_lock_watch();
}

void dir_lock_watch(void)
{
	if (options.allow_other && !timer_is_running(&timer))
		timer_start(&timer, TICK_MILLISECONDS, tick);
}
