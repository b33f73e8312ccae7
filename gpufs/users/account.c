/* Admits contexts, and grants them memory. */
#include "gpufs/users/account.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "gpufs/users/policy.h"

/* Whatever a worker claims, sums must not wrap round. */
#define COUNTER_MAX ((uint64_t)1 << 48)

/* What they hold is not counted any more, so they must not stay while their user takes more. */
static void kill_ended_workers(struct user *user)
{
	LIST_EACH (struct account, account, &user->leaving, in_user)
		account->kill(account, "the context was removed");
}

bool account_admit(struct user *user, unsigned gpu, struct fault *fault)
{
	uint64_t most = user->limits.of[LIMIT_CONTEXTS];

	if (!(user->limits.of[LIMIT_GPUS] >> gpu & 1))
		return refuse(fault, EPERM, "user %u may not use gpu%u; see user/%u/status",
			      user->uid, gpu, user->uid);
	if (list_length(&user->accounts) >= most)
		return refuse(fault, EDQUOT, "user %u has reached the limit of %lu context%s",
			      user->uid, most, most == 1 ? "" : "s");
	if (list_length(&user->accounts) + list_length(&user->leaving) >= most)
		kill_ended_workers(user);
	return true;
}

void account_init(struct account *account, struct user *user,
		  void (*kill_worker)(struct account *account, const char *why))
{
	*account = (struct account){ .user = user, .kill = kill_worker };
	list_init(&account->in_user);
}

uint64_t account_limit(const struct account *account, enum limit limit)
{
	uint64_t most = account->user->limits.of[limit];

	if (account->own.given >> limit & 1)
		most = MIN(most, account->own.of[limit]);
	for (const struct process_group *group = account->group; group && limit == LIMIT_MEMORY;
	     group = group->outer)
		most = MIN(most, group->memory_max);
	return most;
}

static void tell_worker(struct account *account)
{
	struct shared_stats *stats = account->stats;

	stats->memory_max = account_limit(account, LIMIT_MEMORY);
	stats->overhead_max = account_limit(account, LIMIT_OVERHEAD);
	stats->objects_max = account_limit(account, LIMIT_OBJECTS);
}

/* Sealed, so that no worker can cut the daemon's mapping short. */
int account_open(struct account *account, pid_t maker, struct fault *fault)
{
	int fd = memfd_create("gpufs-stats", MFD_CLOEXEC | MFD_ALLOW_SEALING);
	void *stats = MAP_FAILED;

	if (fd >= 0 && ftruncate(fd, sizeof(struct shared_stats)) == 0 &&
	    fcntl(fd, F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL) == 0)
		stats = mmap(NULL, sizeof(struct shared_stats), PROT_READ | PROT_WRITE, MAP_SHARED,
			     fd, 0);
	if (stats == MAP_FAILED) {
		fault_set(fault, errno, "cannot start a worker: %m");
		if (fd >= 0)
			close(fd);
		return -1;
	}
	account->stats = stats;
	account->group = process_group_of(account->user, maker);
	tell_worker(account);
	return fd;
}

void account_close(struct account *account)
{
	timer_stop(&account->watchdog.timer);
	process_group_drop(account->group);
	if (account->stats)
		munmap(account->stats, sizeof(struct shared_stats));
}

static void apply(struct account *account)
{
	tell_worker(account);
	timer_stop(&account->watchdog.timer);
	watchdog_wake(account);
}

bool account_lower(struct account *account, const struct limits *wanted, struct fault *fault)
{
	for (enum limit limit = 0; limit < LIMITS; limit++)
		if (wanted->given >> limit & 1 && wanted->of[limit] > account_limit(account, limit))
			return refuse(fault, EPERM,
				      "a context's %s limit can only be lowered; status has it",
				      limit_name(limit));
	limits_overlay(&account->own, wanted);
	apply(account);
	return true;
}

void account_apply(struct user *user)
{
	user->limits = policy_for(user->uid);
	LIST_EACH (struct account, account, &user->accounts, in_user)
		apply(account);
}

void accounts_apply(void)
{
	LIST_EACH (struct user, user, &users, link)
		account_apply(user);
}

static uint64_t clamp(uint64_t claimed)
{
	return MIN(claimed, COUNTER_MAX);
}

struct counters account_counters(const struct account *account)
{
	const struct shared_stats *stats = account->stats;
	bool alive = account->connected;

	return (struct counters){ .memory = alive ? clamp(stats->memory) : 0,
				  .reserved = alive ? clamp(stats->reserved) : 0,
				  .submits = clamp(stats->submits),
				  .busy = stats->busy };
}

/* The tightest of the limits that have been looked at. */
struct tightest {
	uint64_t allowance, limit, others;
	const char *whose;
};

static void tighten(struct tightest *tightest, const char *whose, uint64_t limit, uint64_t others)
{
	uint64_t allowance = limit - MIN(limit, others);

	if (limit != NO_LIMIT && allowance < tightest->allowance)
		*tightest = (struct tightest){
			.allowance = allowance, .limit = limit, .others = others, .whose = whose
		};
}

/* With no process group, all of the user's other contexts count. */
static uint64_t held_by_others(const struct account *account, const struct process_group *group)
{
	uint64_t sum = 0;

	LIST_EACH (struct account, other, &account->user->accounts, in_user)
		if (other != account && (!group || process_group_is_within(other->group, group)))
			sum += account_counters(other).reserved;
	return sum;
}

static uint64_t held_by_leaving(const struct user *user)
{
	uint64_t sum = 0;

	LIST_EACH (struct account, account, &user->leaving, in_user)
		sum += clamp(account->stats->reserved);
	return sum;
}

void account_grant(struct account *account, uint64_t total, struct fault *error)
{
	struct shared_stats *stats = account->stats;
	struct tightest tightest = { .allowance = NO_LIMIT };
	uint64_t held = account_counters(account).reserved;

	tighten(&tightest, "user's", account->user->limits.of[LIMIT_MEMORY],
		held_by_others(account, NULL));
	for (const struct process_group *group = account->group; group; group = group->outer)
		tighten(&tightest, "command's", group->memory_max, held_by_others(account, group));
	if (account->own.given & 1u << LIMIT_MEMORY)
		tighten(&tightest, "context's", account->own.of[LIMIT_MEMORY], 0);
	if (total > tightest.allowance) {
		fault_set(error, EDQUOT,
			  "%lu more bytes would pass the %s memory limit of %lu, with %lu in use",
			  total - MIN(total, held), tightest.whose, tightest.limit,
			  tightest.others + held);
		stats->refusal = *error;
	} else if (total > held) {
		stats->reserved = total;
		if (held_by_leaving(account->user) > tightest.allowance - total)
			kill_ended_workers(account->user);
	}
	stats->allowance = tightest.allowance;
	eventcount_signal(&stats->answered);
}
