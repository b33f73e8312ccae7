/* Copies traces from the workers' memfds to a file, one whole trace after another. */
#include "cmd/recorder.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "util/list.h"
#include "wire/ring.h"

#define TURN_MILLISECONDS 10
/* A context that outlives the command is given this many turns more. */
#define LAST_TURNS 500
/* More than the longest line. */
#define PIECE_BYTES ((size_t)2 << 20)

struct part {
	struct list link;
	int memfd; /* -1 once all of it has been copied */
	off_t copied;
	FILE *out; /* the file, or while another part has that, a temporary one */
};

static struct list parts = LIST_EMPTY(parts);
static char folder[PATH_MAX], piece[PIECE_BYTES];
static int directory = -1, listener = -1, error;
static FILE *trace;
static bool trace_is_taken, trace_is_empty = true;

static bool check(bool good)
{
	if (!good && !error)
		error = errno;
	return good;
}

bool recorder_start(const char *file, const char *temporary)
{
	struct sockaddr_un address;

	snprintf(folder, sizeof(folder), "%s/gpurun-trace.XXXXXX", temporary);
	if (!(trace = fopen(file, "we")) || !mkdtemp(folder) ||
	    (directory = open(folder, O_PATH | O_DIRECTORY | O_CLOEXEC)) < 0)
		return false;
	char *absolute = realpath(folder, NULL);
	bool named = absolute && setenv("VKFS_TRACE", absolute, 1) == 0;

	free(absolute);
	ring_socket_address(directory, &address);
	listener = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	return named && listener >= 0 &&
	       bind(listener, (struct sockaddr *)&address, sizeof(address)) == 0;
}

/* It is opened again, since the descriptor that was sent shares the worker's lock. */
static void add_part(int sent)
{
	struct part *part = calloc(1, sizeof(*part));
	char path[64];

	snprintf(path, sizeof(path), "/proc/self/fd/%d", sent);
	if (check(part) && check((part->memfd = open(path, O_RDWR | O_CLOEXEC)) >= 0))
		list_append(&parts, &part->link);
	else
		free(part);
	close(sent);
}

/* Whole lines only, as a worker may be killed in the middle of one. */
static bool copy_piece(struct part *part)
{
	ssize_t got = pread(part->memfd, piece, sizeof(piece), part->copied);
	const char *last = got > 0 ? memrchr(piece, '\n', got) : NULL;

	if (!last)
		return false;
	size_t size = last + 1 - piece;

	if (!part->out) {
		part->out = trace_is_taken ? tmpfile() : trace;
		check(part->out);
		trace_is_taken = true;
		trace_is_empty = false;
	}
	if (part->out)
		check(fwrite(piece, 1, size, part->out) == size && fflush(part->out) == 0);
	part->copied += (off_t)size;
	fallocate(part->memfd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 0, part->copied);
	return true;
}

static void append_spooled(struct part *part)
{
	rewind(part->out);
	for (size_t size; (size = fread(piece, 1, sizeof(piece), part->out));)
		check(fwrite(piece, 1, size, trace) == size);
	check(!ferror(part->out));
	fclose(part->out);
}

/* The lock is tried first, so that nothing can be written after the last read. */
static void advance(struct part *part, bool last_turn)
{
	if (part->memfd >= 0) {
		bool over = last_turn || flock(part->memfd, LOCK_SH | LOCK_NB) == 0;

		while (copy_piece(part))
			;
		if (!over)
			return;
		close(part->memfd);
		part->memfd = -1;
	}
	if (part->out == trace)
		trace_is_taken = false;
	else if (part->out && trace_is_taken)
		return;
	else if (part->out)
		append_spooled(part);
	list_remove(&part->link);
	free(part);
}

static void advance_all(bool last_turn)
{
	uint32_t unused;

	for (int sent; (sent = ring_receive_fd(listener, &unused)) >= 0;)
		add_part(sent);
	LIST_EACH (struct part, part, &parts, link)
		advance(part, last_turn);
}

void recorder_turn(void)
{
	poll(&(struct pollfd){ listener, POLLIN }, 1, TURN_MILLISECONDS);
	advance_all(false);
}

bool recorder_finish(void)
{
	advance_all(false);
	for (unsigned turns = 0; turns < LAST_TURNS && !list_is_empty(&parts); turns++)
		recorder_turn();
	if (!list_is_empty(&parts))
		fputs("gpurun: a device has outlived the command, and its trace ends here\n",
		      stderr);
	while (!list_is_empty(&parts))
		advance_all(true);
	if (trace_is_empty)
		fputs("gpurun: the command made no Vulkan device, so the trace is empty\n", stderr);
	check(fclose(trace) == 0);
	errno = error;
	return !error;
}

void recorder_stop(void)
{
	if (directory < 0)
		return;
	unlinkat(directory, "socket", 0);
	rmdir(folder);
}
