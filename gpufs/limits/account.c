/* Admits contexts, and grants them memory. */
#include "gpufs/limits/account.h"

#include <signal.h>
#include <sys/mman.h>
#include <unistd.h>

#include "gpufs/context.h"
#include "gpufs/limits/policy.h"

/* Whatever a worker claims, sums must not wrap round. */
#define FIGURE_MAX ((uint64_t)1 << 48)

/* What they hold is not counted any more, so they must not stay while their user takes more. */
static void hurry_ended_workers(struct user *user)
{
	LIST_EACH (struct context, context, &user->leaving, in_user)
		kill(context->worker, SIGKILL);
}

bool account_admit(struct user *user, const struct gpu *gpu, struct fault *fault)
{
	uint64_t most = user->limits.of[LIMIT_CONTEXTS];

	if (!(user->limits.of[LIMIT_GPUS] >> gpu_number(gpu) & 1))
		return refuse(fault, EPERM, "user %u may not use gpu%u; see user/%u/status",
			      user->uid, gpu_number(gpu), user->uid);
	if (list_length(&user->contexts) >= most)
		return refuse(fault, EDQUOT, "user %u has reached the limit of %lu context%s",
			      user->uid, most, most == 1 ? "" : "s");
	if (list_length(&user->contexts) + list_length(&user->leaving) >= most)
		hurry_ended_workers(user);
	return true;
}

uint64_t account_limit(const struct context *context, enum limit limit)
{
	const struct account *account = &context->account;
	uint64_t most = context->user->limits.of[limit];

	if (account->own.given >> limit & 1)
		most = MIN(most, account->own.of[limit]);
	for (const struct family *family = account->family; family && limit == LIMIT_MEMORY;
	     family = family->outer)
		most = MIN(most, family->memory_max);
	return most;
}

static void tell_worker(struct context *context)
{
	struct meter *meter = context->account.meter;

	meter->memory_max = account_limit(context, LIMIT_MEMORY);
	meter->overhead_max = account_limit(context, LIMIT_OVERHEAD);
	meter->objects_max = account_limit(context, LIMIT_OBJECTS);
}

/* Sealed, so that no worker can cut the daemon's mapping short. */
int account_open(struct context *context, struct fault *fault)
{
	int fd = memfd_create("gpufs-meter", MFD_CLOEXEC | MFD_ALLOW_SEALING);
	void *meter = MAP_FAILED;

	if (fd >= 0 && ftruncate(fd, sizeof(struct meter)) == 0 &&
	    fcntl(fd, F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL) == 0)
		meter = mmap(NULL, sizeof(struct meter), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	if (meter == MAP_FAILED) {
		fault_set(fault, errno, "cannot start a worker: %m");
		if (fd >= 0)
			close(fd);
		return -1;
	}
	context->account.meter = meter;
	context->account.family = family_of(context->user, context->pid);
	tell_worker(context);
	return fd;
}

void account_close(struct context *context)
{
	timer_stop(&context->account.watchdog.timer);
	family_drop(context->account.family);
	if (context->account.meter)
		munmap(context->account.meter, sizeof(struct meter));
}

static void apply(struct context *context)
{
	tell_worker(context);
	timer_stop(&context->account.watchdog.timer);
	watchdog_wake(context);
}

bool account_lower(struct context *context, const struct limits *wanted, struct fault *fault)
{
	for (enum limit limit = 0; limit < LIMITS; limit++)
		if (wanted->given >> limit & 1 && wanted->of[limit] > account_limit(context, limit))
			return refuse(fault, EPERM,
				      "a context's %s limit can only be lowered; status has it",
				      limit_name(limit));
	limits_overlay(&context->account.own, wanted);
	apply(context);
	return true;
}

void account_apply(struct user *user)
{
	user->limits = policy_for(user->uid);
	LIST_EACH (struct context, context, &user->contexts, in_user)
		apply(context);
}

void accounts_apply(void)
{
	LIST_EACH (struct user, user, &users, link)
		account_apply(user);
}

static uint64_t figure(uint64_t claimed)
{
	return MIN(claimed, FIGURE_MAX);
}

struct figures account_figures(const struct context *context)
{
	const struct meter *meter = context->account.meter;
	bool alive = context->stream.watch.fd >= 0;

	return (struct figures){ alive ? figure(meter->memory) : 0,
				 alive ? figure(meter->reserved) : 0, figure(meter->submits),
				 meter->busy };
}

/* The tightest of the limits that have been looked at. */
struct squeeze {
	uint64_t allowance, limit, others;
	const char *whose;
};

static void tighten(struct squeeze *squeeze, const char *whose, uint64_t limit, uint64_t others)
{
	uint64_t allowance = limit - MIN(limit, others);

	if (limit != NO_LIMIT && allowance < squeeze->allowance)
		*squeeze = (struct squeeze){ allowance, limit, others, whose };
}

/* With no family, all of the user's other contexts count. */
static uint64_t held_by_others(const struct context *context, const struct family *family)
{
	uint64_t sum = 0;

	LIST_EACH (struct context, other, &context->user->contexts, in_user)
		if (other != context &&
		    (!family || family_is_within(other->account.family, family)))
			sum += account_figures(other).reserved;
	return sum;
}

static uint64_t held_by_leaving(const struct user *user)
{
	uint64_t sum = 0;

	LIST_EACH (struct context, context, &user->leaving, in_user)
		sum += figure(context->account.meter->reserved);
	return sum;
}

void account_grant(struct context *context, uint64_t total)
{
	struct account *account = &context->account;
	struct meter *meter = account->meter;
	struct squeeze squeeze = { NO_LIMIT };
	uint64_t held = account_figures(context).reserved;

	tighten(&squeeze, "user's", context->user->limits.of[LIMIT_MEMORY],
		held_by_others(context, NULL));
	for (const struct family *family = account->family; family; family = family->outer)
		tighten(&squeeze, "command's", family->memory_max, held_by_others(context, family));
	if (account->own.given & 1u << LIMIT_MEMORY)
		tighten(&squeeze, "context's", account->own.of[LIMIT_MEMORY], 0);
	if (total > squeeze.allowance) {
		fault_set(&context->error, EDQUOT,
			  "%lu more bytes would pass the %s memory limit of %lu, with %lu in use",
			  total - MIN(total, held), squeeze.whose, squeeze.limit,
			  squeeze.others + held);
		meter->refusal = context->error;
	} else if (total > held) {
		meter->reserved = total;
		if (held_by_leaving(context->user) > squeeze.allowance - total)
			hurry_ended_workers(context->user);
	}
	meter->allowance = squeeze.allowance;
	bell_ring(&meter->answered);
}
