/*
 * stress SEED SECONDS: runs rounds on the mount in $GPUFS until the time is up, and at least one.
 * In a round, Vulkan programs and users of the files work at once, while this process signals,
 * stops and kills them. A round's seed fixes the work, but not how the threads interleave.
 */
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "stress.h"

/* Even ones are programs. The last two are killed part way, which the others must not notice. */
#define CLIENTS 5
#define FIRST_VICTIM 3
/* With no step in this long, something hangs. */
#define HANG_SECONDS 120

struct shared {
	_Atomic uint64_t tallies[TALLIES];
	struct client clients[CLIENTS];
};

_Atomic uint64_t *tallies;
const char *mount_point;
static struct client *clients;
static pid_t pids[CLIENTS]; /* 0 once it has ended */

static time_t seconds_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec;
}

static void do_nothing(int number)
{
}

static pid_t start_client(unsigned index, uint64_t seed)
{
	clients[index].random = random_from(seed * (CLIENTS + 1) + index);
	clients[index].worker = 0;
	pid_t pid = fork();

	REQUIRE(pid >= 0);
	if (pid)
		return pid;
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	(index % 2 ? shell_run : program_run)(&clients[index]);
	exit(0);
}

/* Ctrl-C waits, so that it leaves nothing stopped. One stop in 32 outlasts the daemon's patience.
 */
static void stop_briefly(pid_t pid, struct random *random)
{
	sigset_t all, old;

	sigfillset(&all);
	sigprocmask(SIG_BLOCK, &all, &old);
	kill(pid, SIGSTOP);
	usleep(random_below(random, random_below(random, 32) ? 3000 : 300000));
	kill(pid, SIGCONT);
	sigprocmask(SIG_SETMASK, &old, NULL);
	tallies[STOPS]++;
}

static void disturb(unsigned index, struct random *random)
{
	static const int numbers[] = { SIGUSR1, SIGUSR2, SIGALRM, SIGPROF, SIGWINCH, SIGCHLD };
	uint32_t choice = random_below(random, 16);
	pid_t worker = clients[index].worker;

	if (choice == 0) {
		stop_briefly(pids[index], random);
	} else if (choice == 1 && worker) {
		stop_briefly(worker, random);
	} else {
		kill(pids[index], numbers[random_below(random, COUNT(numbers))]);
		tallies[SIGNALS]++;
	}
}

/* False if it ended in failure. */
static bool reap(unsigned index, int options)
{
	int status;

	if (waitpid(pids[index], &status, options) != pids[index])
		return true;
	pids[index] = 0;
	if (!status || (status == SIGKILL && !(options & WNOHANG)))
		return true;
	fprintf(stderr, "stress: client %u ended with status %#x\n", index, status);
	return false;
}

static bool kill_client(unsigned index)
{
	kill(pids[index], SIGKILL);
	tallies[KILLS]++;
	return reap(index, 0);
}

static bool is_any_running(void)
{
	for (unsigned i = 0; i < CLIENTS; i++)
		if (pids[i])
			return true;
	return false;
}

static bool run_round(uint64_t seed)
{
	struct random random = random_from(seed * (CLIENTS + 1) + CLIENTS);
	uint32_t turns_left[CLIENTS];
	uint64_t steps = 0;
	time_t stepped_at = seconds_now();

	for (unsigned i = 0; i < CLIENTS; i++) {
		pids[i] = start_client(i, seed);
		turns_left[i] = i < FIRST_VICTIM ? UINT32_MAX : random_below(&random, 40);
	}
	while (is_any_running()) {
		unsigned index = random_below(&random, CLIENTS);

		if (!pids[index])
			continue;
		usleep(random_below(&random, 2000));
		if (turns_left[index]--)
			disturb(index, &random);
		else if (!kill_client(index))
			return false;
		if (pids[index] && !reap(index, WNOHANG))
			return false;
		if (steps != tallies[VULKAN_STEPS] + tallies[FILE_STEPS]) {
			steps = tallies[VULKAN_STEPS] + tallies[FILE_STEPS];
			stepped_at = seconds_now();
		} else if (seconds_now() - stepped_at > HANG_SECONDS) {
			fprintf(stderr, "stress: client %u hangs\n", index);
			return false;
		}
	}
	return true;
}

static uint64_t parse(const char *text)
{
	char *end;
	uint64_t number = strtoull(text, &end, 10);

	if (*text < '0' || *text > '9' || *end)
		give_up("stress: '%s' is no whole number", text);
	return number;
}

int main(int argc, char **argv)
{
	static const char *const names[TALLIES] = { "vulkan-steps", "file-steps",  "signals",
						    "stops",	    "kills",	   "forks",
						    "cancels",	    "failed-calls" };
	struct sigaction interrupts = { .sa_handler = do_nothing };
	struct sigaction restarts = { .sa_handler = do_nothing, .sa_flags = SA_RESTART };

	mount_point = getenv("GPUFS");
	if (argc != 3 || !mount_point)
		give_up("usage: GPUFS=MOUNT gpurun stress SEED SECONDS");
	uint64_t first = parse(argv[1]), seed = first, end = seconds_now() + parse(argv[2]);
	struct shared *shared = mmap(NULL, sizeof(*shared), PROT_READ | PROT_WRITE,
				     MAP_SHARED | MAP_ANONYMOUS, -1, 0);

	REQUIRE(shared != MAP_FAILED);
	tallies = shared->tallies;
	clients = shared->clients;
	sigaction(SIGUSR1, &interrupts, NULL);
	sigaction(SIGALRM, &interrupts, NULL);
	sigaction(SIGUSR2, &restarts, NULL);
	sigaction(SIGPROF, &restarts, NULL);
	do {
		if (!run_round(seed))
			give_up("stress: the round with seed %lu failed", seed);
		seed++;
	} while ((uint64_t)seconds_now() < end);
	printf("seed %lu\nrounds %lu\n", first, seed - first);
	for (unsigned i = 0; i < TALLIES; i++)
		printf("%s %lu\n", names[i], tallies[i]);
	return 0;
}
