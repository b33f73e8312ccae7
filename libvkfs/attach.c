/* Opens and closes a link: all that libvkfs does with files. */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "libvkfs/host.h"
#include "libvkfs/link.h"
#include "wire/commands.gen.h"

#define RECORDER_MILLISECONDS 10000

static pthread_mutex_t links_lock = PTHREAD_MUTEX_INITIALIZER;
static struct list links = LIST_EMPTY(links);

static void close_all(int *const fds[3])
{
	for (size_t i = 0; i < 3; i++) {
		if (*fds[i] >= 0)
			close(*fds[i]);
		*fds[i] = -1;
	}
}

/* The clone file goes last, as closing it waits for the worker to let go of the mount. */
static void close_files(struct link *link)
{
	close_all((int *[]){ &link->socket, &link->directory, &link->clone });
}

static void before_fork(void)
{
	pthread_mutex_lock(&links_lock);
}

static void after_fork(void)
{
	pthread_mutex_unlock(&links_lock);
}

/* A child must not keep its parent's contexts alive, nor crash if its exit handlers call Vulkan. */
static void in_child(void)
{
	LIST_EACH (struct link, link, &links, in_process) {
		ring_cover(link->ring);
		link->lost = true;
		pthread_mutex_init(&link->lock, NULL);
		close_files(link);
	}
	after_fork();
}

__attribute__((constructor)) static void watch_forks(void)
{
	pthread_atfork(before_fork, after_fork, in_child);
}

static bool open_context(struct link *link, const char *gpu)
{
	char path[PATH_MAX], name[32] = "";

	snprintf(path, sizeof(path), "%s/clone", gpu);
	link->clone = open(path, O_RDWR | O_CLOEXEC);
	if (link->clone < 0 || read(link->clone, name, sizeof(name) - 1) < 0)
		return false;
	snprintf(path, sizeof(path), "%s/ctx/%.*s", gpu, (int)strcspn(name, "\n"), name);
	link->directory = open(path, O_PATH | O_DIRECTORY | O_CLOEXEC);
	return link->directory >= 0;
}

static bool attach(struct link *link)
{
	const char *message = link->strict ? "attach strict\n" : "attach\n";
	struct sockaddr_un address;

	if (write(link->clone, message, strlen(message)) < 0 ||
	    !(link->ring = ring_map(link->directory)))
		return false;
	if (link->ring->magic != RING_MAGIC || link->ring->version != RING_VERSION) {
		fprintf(stderr,
			"libvkfs: the daemon has ring version %u, and this library %u; update the older\n",
			link->ring->version, RING_VERSION);
		errno = EPROTO;
		return false;
	}
	ring_socket_address(link->directory, &address);
	link->socket = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
	return link->socket >= 0 &&
	       connect(link->socket, (struct sockaddr *)&address, sizeof(address)) == 0;
}

/*
 * gpurun -t listens in this folder. It and the worker get one memfd, and the lock on that tells
 * gpurun when the worker has gone, however that came about.
 */
static void start_recording(struct link *link, const char *folder)
{
	int directory = open(folder, O_PATH | O_DIRECTORY | O_CLOEXEC);
	int recorder = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	int memfd = memfd_create("gpufs-trace", MFD_CLOEXEC);
	struct sockaddr_un address;

	ring_socket_address(directory, &address);
	if (directory >= 0 &&
	    connect(recorder, (struct sockaddr *)&address, sizeof(address)) == 0 &&
	    flock(memfd, LOCK_EX) == 0 &&
	    poll(&(struct pollfd){ recorder, POLLOUT }, 1, RECORDER_MILLISECONDS) >= 0 &&
	    ring_send_fd(recorder, 0, memfd) && ring_send_fd(link->socket, 0, memfd)) {
		wire_put_RecordGPUFS(link_begin(link), 0,
				     (VkPhysicalDevice) &
					     (struct wire_handle){ .id = RING_PHYSICAL_ID });
		link_end(link, true);
	} else {
		fprintf(stderr, "libvkfs: this device is not recorded: %s: %m\n", folder);
	}
	close_all((int *[]){ &directory, &recorder, &memfd });
}

/* The program's timers and such would make the calls fail. It can still be told to end. */
static void block_signals(sigset_t *old)
{
	static const int let_through[] = { SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGSEGV, SIGBUS };
	sigset_t blocked;

	sigfillset(&blocked);
	for (size_t i = 0; i < COUNT_OF(let_through); i++)
		sigdelset(&blocked, let_through[i]);
	pthread_sigmask(SIG_BLOCK, &blocked, old);
}

struct link *link_open(const char *gpu)
{
	struct link *link = malloc(sizeof(*link));
	sigset_t signals;

	if (!link)
		return NULL;
	*link = (struct link){ .lock = PTHREAD_MUTEX_INITIALIZER,
			       .encoder.refill = link_refill,
			       .ids = RING_PHYSICAL_ID + 1,
			       .strict = host_flag("VKFS_STRICT"),
			       .socket_lock = PTHREAD_MUTEX_INITIALIZER,
			       .clone = -1,
			       .directory = -1,
			       .socket = -1 };
	memset(link->received, -1, sizeof(link->received));
	list_init(&link->in_process);
	block_signals(&signals);
	int error = open_context(link, gpu) && attach(link) ? 0 : errno;
	const char *recorder = secure_getenv("VKFS_TRACE");

	if (!error && recorder && *recorder)
		start_recording(link, recorder);
	/* The worker has ended already. */
	if ((error == EIO || error == ECONNREFUSED) && link->directory >= 0)
		link_lose(link);
	pthread_sigmask(SIG_SETMASK, &signals, NULL);
	if (error) {
		link_close(link);
		errno = error;
		return NULL;
	}
	pthread_mutex_lock(&links_lock);
	list_append(&links, &link->in_process);
	pthread_mutex_unlock(&links_lock);
	return link;
}

void link_close(struct link *link)
{
	for (struct link *older; link; link = older) {
		older = link->older;
		pthread_mutex_lock(&links_lock);
		list_remove(&link->in_process);
		pthread_mutex_unlock(&links_lock);
		if (link->ring)
			ring_unmap(link->ring);
		close_files(link);
		free(link);
	}
}
