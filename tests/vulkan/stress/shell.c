/*
 * Works through a context's files, and keeps a model of one buffer. Each job changes every word in
 * a way that shows if it runs twice, not at all, or from half a line.
 */
#include <fcntl.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "stress.h"

#define STEPS 80
#define GROUP_WORDS 64
#define GROUPS_MAX 1024
#define TEXT_BYTES 512

struct shell {
	struct random *random;
	uint32_t factor; /* of the shader */
	uint32_t groups, first, step; /* word i of buffer/x is `first` + `step` * i */
	uint32_t words[GROUPS_MAX * GROUP_WORDS];
};

static int open_file(const char *path, int flags)
{
	int fd = open(path, flags | O_CLOEXEC, 0666);

	if (fd < 0)
		give_up("open %s: %m", path);
	return fd;
}

/* The cause is in the context's error file, which is the working directory's. */
static void fail_on(const char *path)
{
	char why[TEXT_BYTES] = "";
	int error = errno;

	REQUIRE(read(open_file("error", O_RDONLY), why, sizeof(why) - 1) >= 0);
	give_up("%s: %s: %s", path, strerror(error), why);
}

static void write_all(const char *path, int fd, const void *bytes, size_t size)
{
	for (size_t at = 0; at < size;) {
		ssize_t done = TEMP_FAILURE_RETRY(write(fd, (const char *)bytes + at, size - at));

		if (done <= 0)
			fail_on(path);
		at += done;
	}
}

static void close_copy(void *fd)
{
	close(*(int *)fd);
}

/* In two pieces. In between, a copy of the descriptor may be closed, here or in a child. */
static void put(struct shell *shell, const char *path, int flags, const void *bytes, size_t size)
{
	int fd = open_file(path, O_WRONLY | flags);
	size_t cut = random_below(shell->random, size + 1);
	uint32_t choice = random_below(shell->random, 8);

	write_all(path, fd, bytes, cut);
	if (choice == 0)
		in_child(close_copy, &fd);
	else if (choice == 1)
		close(dup(fd));
	write_all(path, fd, (const char *)bytes + cut, size - cut);
	if (close(fd) < 0)
		fail_on(path);
}

/* The last newline may be left out. */
__attribute__((format(printf, 3, 4))) static void send_to(struct shell *shell, const char *path,
							  const char *format, ...)
{
	char text[TEXT_BYTES];
	va_list args;

	va_start(args, format);
	size_t size = vsnprintf(text, sizeof(text) - 1, format, args);

	va_end(args);
	if (random_below(shell->random, 4))
		text[size++] = '\n';
	put(shell, path, 0, text, size);
}

static size_t word_count(const struct shell *shell)
{
	return (size_t)shell->groups * GROUP_WORDS;
}

static void check_buffer(struct shell *shell)
{
	int fd = open_file("buffer/x", O_RDONLY);
	size_t size = 0;
	ssize_t got;

	while ((got = read(fd, (char *)shell->words + size, sizeof(shell->words) - size)) > 0)
		size += got;
	REQUIRE(got == 0 && size == 4 * word_count(shell));
	close(fd);
	require_words("buffer/x", shell->words, word_count(shell), shell->first, shell->step);
}

static void write_buffer(struct shell *shell)
{
	shell->groups = 1 + random_below(shell->random, GROUPS_MAX);
	shell->first = random_below(shell->random, INT32_MAX);
	shell->step = 1 + 2 * random_below(shell->random, 1000);
	for (uint32_t i = 0; i < word_count(shell); i++)
		shell->words[i] = shell->first + shell->step * i;
	put(shell, "buffer/x", O_CREAT | O_TRUNC, shell->words, 4 * word_count(shell));
}

static void write_shader(struct shell *shell)
{
	char text[TEXT_BYTES];

	shell->factor = 3 + 2 * random_below(shell->random, 4);
	int size = snprintf(text, sizeof(text),
			    "#version 450\nlayout(local_size_x = %d) in;\n"
			    "layout(binding = 0) buffer Data { uint x[]; };\n"
			    "layout(push_constant) uniform Push { uint addend; };\n"
			    "void main() { uint i = gl_GlobalInvocationID.x;\n"
			    "x[i] = x[i] * %uu + addend; }\n",
			    GROUP_WORDS, shell->factor);

	put(shell, "shader/job", O_CREAT | O_TRUNC, text, size);
}

/* Gives the word to push, and changes the model as the job will change the buffer. */
static uint32_t next_job(struct shell *shell)
{
	uint32_t addend = random_below(shell->random, INT32_MAX);

	shell->first = shell->first * shell->factor + addend;
	shell->step *= shell->factor;
	return addend;
}

static void run_jobs(struct shell *shell)
{
	uint32_t one = next_job(shell), two = next_job(shell);

	send_to(shell, "ctl", "run job x groups=%u push=%u\nrun job x groups=%u push=%u",
		shell->groups, one, shell->groups, two);
}

static void record_and_submit(struct shell *shell)
{
	char byte;

	REQUIRE(mkdir("cmdpool/p", 0777) == 0);
	send_to(shell, "cmdpool/p/ctl", "alloc a");
	send_to(shell, "descpool/d/ctl", "reset\nalloc s shader=job");
	send_to(shell, "descpool/d/s/ctl", "write 0 x");
	send_to(shell, "cmdpool/p/a/ctl",
		"begin\npipeline job\nbind d/s\npush %u\ndispatch %u\nend", next_job(shell),
		shell->groups);
	send_to(shell, "queue/0/ctl", "submit p/a");
	int fd = open_file("cmdpool/p/a/wait", O_RDONLY);

	REQUIRE(TEMP_FAILURE_RETRY(read(fd, &byte, 1)) == 0);
	close(fd);
	require_value("cmdpool/p/a/status", "state", "executable");
	require_value("cmdpool/p/status", "buffers", "1");
	REQUIRE(rmdir("cmdpool/p/a") == 0 && rmdir("cmdpool/p") == 0);
}

/* The line before the bad one runs, and the one after it does not. */
static void be_refused(struct shell *shell)
{
	char text[TEXT_BYTES];
	int fd = open_file("ctl", O_WRONLY);
	int size = snprintf(text, sizeof(text),
			    "run job x groups=%u push=%u\nrun job nothing groups=1 push=1\n"
			    "run job x groups=1 push=1\n",
			    shell->groups, next_job(shell));

	REQUIRE(TEMP_FAILURE_RETRY(write(fd, text, size)) < 0 && errno == ENOENT);
	close(fd);
	tallies[FAILED_CALLS]++;
}

static void *read_for_ever(void *fd)
{
	char text[TEXT_BYTES];

	while (TEMP_FAILURE_RETRY(read(*(int *)fd, text, sizeof(text))) > 0)
		;
	return NULL;
}

static void cancel_a_reader(struct shell *shell)
{
	int fd = open_file(random_below(shell->random, 2) ? "events" : "trace", O_RDONLY);
	pthread_t reader = thread_start(read_for_ever, &fd);

	run_jobs(shell);
	thread_cancel(reader, shell->random);
	close(fd);
}

/* From `clone`, so that the context goes if this process is killed. */
static void enter_context(void)
{
	char name[32] = "";

	REQUIRE(chdir(mount_point) == 0);
	REQUIRE(read(open_file("gpu0/clone", O_RDWR), name, sizeof(name) - 1) > 0);
	name[strcspn(name, "\n")] = 0;
	REQUIRE(chdir("gpu0/ctx") == 0 && chdir(name) == 0);
}

void shell_run(struct client *client)
{
	static void (*const steps[])(struct shell * shell) = {
		run_jobs,     run_jobs,	    record_and_submit, record_and_submit,
		write_buffer, write_shader, be_refused,	       cancel_a_reader,
	};
	static struct shell shell;

	shell.random = &client->random;
	enter_context();
	write_shader(&shell);
	write_buffer(&shell);
	client->worker = (pid_t)read_number("status", "worker");
	REQUIRE(mkdir("descpool/d", 0777) == 0);
	send_to(&shell, "descpool/d/ctl", "size sets=1 storage_buffer=1");
	for (unsigned i = 0; i < STEPS; i++) {
		steps[random_below(shell.random, COUNT(steps))](&shell);
		check_buffer(&shell);
		tallies[FILE_STEPS]++;
	}
	require_value("status", "state", "ok");
	client->worker = 0;
	REQUIRE(chdir("/") == 0);
}
