/* What the parts of the stress test share. A check that fails ends its process. */
#pragma once

#include <errno.h>
#include <stdlib.h>
#include <sys/types.h>

#include "kit/gpu.h"

/* What has happened, in memory that all of the processes share. */
enum tally {
	VULKAN_STEPS,
	FILE_STEPS,
	SIGNALS,
	STOPS,
	KILLS,
	FORKS,
	CANCELS,
	FAILED_CALLS,
	TALLIES
};

extern _Atomic uint64_t *tallies;
extern const char *mount_point;

struct random {
	unsigned short state[3];
};

static inline uint32_t random_below(struct random *random, uint32_t bound)
{
	return (uint32_t)nrand48(random->state) % bound;
}

struct random random_from(uint64_t seed);

/* A process that does work, while its parent disturbs it. */
struct client {
	struct random random;
	_Atomic pid_t worker; /* of its context, while that may be stopped */
};

/* Each does a fixed number of steps, which follow from the client's seed. */
void program_run(struct client *client);
void shell_run(struct client *client);

/* Makes the calls that may fail on a thread for which one system call does. */
void failing_calls_run(struct gpu *gpu, struct random *random);

#define REQUIRE(condition) \
	((condition) ? (void)0 : give_up("%s:%d: not so: %s (%m)", __FILE__, __LINE__, #condition))

/* Word i must be `first` + `step` * i. */
void require_words(const char *what, const uint32_t *words, size_t count, uint32_t first,
		   uint32_t step);
/* Copies the rest of the line of a status file that has this key. False if there is none. */
#define VALUE_BYTES 128
bool read_value(const char *path, const char *key, char value[VALUE_BYTES]);
void require_value(const char *path, const char *key, const char *expected);
uint64_t read_number(const char *path, const char *key);

pthread_t thread_start(void *(*run)(void *), void *argument);
/* Cancels it after a random moment, and waits for it. */
void thread_cancel(pthread_t thread, struct random *random);
/* Runs this in a forked child, which must succeed. */
void in_child(void (*run)(void *), void *argument);
