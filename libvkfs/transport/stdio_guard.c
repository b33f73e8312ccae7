/*
 * The placeholders are opened with O_PATH, so reading or writing one gives EBADF, as if it were
 * still closed. Moving a new descriptor up afterwards would leave a time in which a printf reaches
 * it.
 */
#include "libvkfs/transport/stdio_guard.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "libvkfs/transport/host.h"
#include "libvkfs/transport/lock.h"

static struct lock lock; /* guards the two below */
static unsigned users;
static bool is_placeholder[STDERR_FILENO + 1];

void stdio_guard_begin(void)
{
	int error = errno, cancel = cancel_disable(), fd;

	lock_take(&lock);
	users++;
	while ((fd = open("/", O_PATH | O_CLOEXEC)) >= 0 && fd <= STDERR_FILENO)
		is_placeholder[fd] = true;
	if (fd >= 0)
		close(fd);
	lock_release(&lock);
	cancel_restore(cancel);
	errno = error;
}

static void close_placeholders(void)
{
	for (int fd = 0; fd <= STDERR_FILENO; fd++) {
		/* Another thread may have put its own file there, with dup2. */
		int flags = is_placeholder[fd] ? fcntl(fd, F_GETFL) : -1;

		if (flags >= 0 && flags & O_PATH)
			close(fd);
		is_placeholder[fd] = false;
	}
}

void stdio_guard_end(void)
{
	int error = errno, cancel = cancel_disable();

	lock_take(&lock);
	if (!--users)
		close_placeholders();
	lock_release(&lock);
	cancel_restore(cancel);
	errno = error;
}

static void in_child(void)
{
	int cancel = cancel_disable();

	users = 0;
	close_placeholders();
	cancel_restore(cancel);
}

__attribute__((constructor)) static void watch_forks(void)
{
	lock_init(&lock, LOCK_LEAF);
	pthread_atfork(NULL, NULL, in_child);
}
