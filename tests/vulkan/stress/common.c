/* Checks, threads and children, for both kinds of client. */
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "stress.h"

struct random random_from(uint64_t seed)
{
	uint64_t mixed = (seed + 1) * 0x9e3779b97f4a7c15;

	return (struct random){ { mixed >> 16, mixed >> 32, mixed >> 48 } };
}

void require_words(const char *what, const uint32_t *words, size_t count, uint32_t first,
		   uint32_t step)
{
	for (uint32_t i = 0; i < count; i++)
		if (words[i] != first + step * i)
			give_up("%s: word %u of %zu is %#x, not %#x", what, i, count, words[i],
				first + step * i);
}

bool read_value(const char *path, const char *key, char value[VALUE_BYTES])
{
	FILE *file = fopen(path, "re");
	size_t length = strlen(key);
	char line[VALUE_BYTES];
	bool found = false;

	while (file && !found && fgets(line, sizeof(line), file))
		found = !strncmp(line, key, length) && line[length] == ' ';
	if (found)
		snprintf(value, VALUE_BYTES, "%.*s", (int)strcspn(line + length + 1, "\n"),
			 line + length + 1);
	if (file)
		fclose(file);
	return found;
}

void require_value(const char *path, const char *key, const char *expected)
{
	char value[VALUE_BYTES];

	if (!read_value(path, key, value))
		give_up("%s has no %s (%m)", path, key);
	if (strcmp(value, expected) != 0)
		give_up("%s has %s %s, not %s", path, key, value, expected);
}

uint64_t read_number(const char *path, const char *key)
{
	char value[VALUE_BYTES];

	if (!read_value(path, key, value))
		give_up("%s has no %s (%m)", path, key);
	return strtoull(value, NULL, 10);
}

pthread_t thread_start(void *(*run)(void *), void *argument)
{
	pthread_t thread;

	REQUIRE(pthread_create(&thread, NULL, run, argument) == 0);
	return thread;
}

void thread_cancel(pthread_t thread, struct random *random)
{
	void *result;

	usleep(random_below(random, 3000));
	pthread_cancel(thread);
	pthread_join(thread, &result);
	REQUIRE(result == PTHREAD_CANCELED);
	tallies[CANCELS]++;
}

void in_child(void (*run)(void *), void *argument)
{
	pid_t child = fork();
	int status;

	REQUIRE(child >= 0);
	if (!child) {
		prctl(PR_SET_PDEATHSIG, SIGKILL);
		run(argument);
		_exit(0);
	}
	REQUIRE(TEMP_FAILURE_RETRY(waitpid(child, &status, 0)) == child);
	if (status)
		give_up("a forked child ended with status %#x", status);
	tallies[FORKS]++;
}
