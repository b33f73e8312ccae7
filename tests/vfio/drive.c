/*
 * drive [owner|stranger TEST...]...: opens the GPU as the daemon does, and runs each test as
 * a worker would run: in a process of its own, and for a stranger as another user.
 */
#include <grp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "gpufs/vfio/server.h"
#include "tests/vfio/rig.h"

#define NOBODY 65534
/* Only turns a hang into a failure. */
#define TEST_SECONDS 600
#define FIRST_FD 3

static struct test {
	const char *name;
	void (*body)(struct trial *trial);
} tests[32];
static size_t test_count;

void add_test(const char *name, void (*body)(struct trial *trial))
{
	EXPECT(test_count < COUNT_OF(tests));
	tests[test_count++] = (struct test){ name, body };
}

static _Noreturn void run_as_worker(const struct test *test, struct trial trial)
{
	for (int i = 0; i < (int)COUNT_OF(trial.connections); i++)
		trial.connections[i] = dup2(trial.connections[i], FIRST_FD + i);
	closefrom(FIRST_FD + COUNT_OF(trial.connections));
	if (!trial.owner)
		EXPECT(!setgroups(0, NULL) && !setgid(NOBODY) && !setuid(NOBODY));
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	alarm(TEST_SECONDS);
	test->body(&trial);
	_Exit(0);
}

static bool run(struct vfio_server *server, const char *name, bool owner)
{
	const struct test *test = tests;
	struct trial trial = { owner };
	struct fault fault;
	int status;

	while (strcmp(test->name, name) != 0)
		EXPECT(++test < tests + test_count);
	for (size_t i = 0; i < COUNT_OF(trial.connections); i++) {
		trial.connections[i] = vfio_server_connect(server, owner, &fault);
		EXPECT(trial.connections[i] >= 0);
	}
	pid_t child = fork();

	if (child == 0)
		run_as_worker(test, trial);
	for (size_t i = 0; i < COUNT_OF(trial.connections); i++)
		close(trial.connections[i]);
	EXPECT(child > 0 && waitpid(child, &status, 0) == child);
	printf("%s %s %s\n", status ? "FAILED" : "ok", owner ? "owner" : "stranger", name);
	return !status;
}

int main(int argc, char **argv)
{
	struct pci_gpu gpus[PCI_GPUS_MAX];
	struct vfio_server *server = NULL;
	bool owner = true, passed = true;
	struct fault fault;

	setlinebuf(stdout);
	if (vfio_find(NULL, gpus, &fault))
		server = vfio_server_open(gpus, &fault);
	if (!server) {
		fprintf(stderr, "%s\n", fault.text);
		return 1;
	}
	for (char **word = argv + 1; *word; word++) {
		if (!strcmp(*word, "owner") || !strcmp(*word, "stranger"))
			owner = !strcmp(*word, "owner");
		else
			passed &= run(server, *word, owner);
	}
	vfio_server_close(server);
	return !passed;
}
