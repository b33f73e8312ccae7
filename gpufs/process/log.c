/* Passes on what a worker prints, made safe for a terminal, and never too much of it. */
#include "gpufs/process/log.h"

#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "gpufs/process/options.h"

#define WORKER_BYTES_MAX ((size_t)64 << 10)

/* As systemd.exec(5) describes it. */
static bool goes_to_journal(void)
{
	const char *stream = getenv("JOURNAL_STREAM");
	struct stat status;
	char own[48];

	if (!stream || fstat(STDERR_FILENO, &status) < 0)
		return false;
	snprintf(own, sizeof(own), "%lu:%lu", status.st_dev, status.st_ino);
	return strcmp(stream, own) == 0;
}

void log_event(int level, const char *format, ...)
{
	struct pollfd out = { STDERR_FILENO, POLLOUT };
	bool journal = goes_to_journal();
	struct fault line;
	va_list args;

	if ((level > LOG_WARNING && !journal && !options.verbose) || poll(&out, 1, 0) != 1)
		return;
	va_start(args, format);
	fault_vset(&line, 0, format, args);
	va_end(args);
	if (journal)
		fprintf(stderr, "<%d>%s\n", level, line.text);
	else
		fprintf(stderr, "gpufs: %s\n", line.text);
}

static void end_line(struct log *log)
{
	if (log->used)
		log_event(LOG_WARNING, "%s: %.*s", log->prefix, (int)log->used, log->line);
	log->used = 0;
}

/* What read gives. */
static ssize_t pump(struct log *log)
{
	char bytes[4096];
	ssize_t got = read(log->watch.fd, bytes, sizeof(bytes));

	for (ssize_t i = 0; i < got; i++) {
		if (bytes[i] != '\n')
			log->line[log->used++] = bytes[i];
		if (bytes[i] == '\n' || log->used == sizeof(log->line))
			end_line(log);
	}
	log->total += MAX(got, 0);
	if (log->total < WORKER_BYTES_MAX)
		return got;
	log_event(LOG_WARNING, "%s: the rest of what this worker prints is dropped", log->prefix);
	return 0;
}

static void stop(struct log *log)
{
	end_line(log);
	watch_close(&log->watch);
}

static void readable(struct watch *watch, uint32_t events)
{
	struct log *log = CONTAINER_OF(watch, struct log, watch);

	if (!pump(log))
		stop(log);
}

int log_open(struct log *log, const char *prefix, struct fault *fault)
{
	int ends[2] = { -1, -1 };
	bool made = pipe2(ends, O_CLOEXEC) == 0;

	log->watch = (struct watch){ .fd = ends[0], .ready = readable };
	snprintf(log->prefix, sizeof(log->prefix), "%s", prefix);
	if (made && fcntl(ends[0], F_SETFL, O_NONBLOCK) == 0 && watch_start(&log->watch, EPOLLIN))
		return ends[1];
	fault_set(fault, errno, "cannot start a worker: %m");
	if (made)
		close(ends[1]);
	stop(log);
	return -1;
}

void log_close(struct log *log)
{
	while (log->watch.fd >= 0 && pump(log) > 0)
		;
	stop(log);
}
