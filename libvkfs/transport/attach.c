/* Opens and closes a connection: all that libvkfs does with files. */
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

#include "libvkfs/transport/host.h"
#include "libvkfs/transport/registry.h"
#include "libvkfs/transport/stdio_guard.h"
#include "wire/commands.gen.h"

#define RECORDER_MILLISECONDS 10000

static void close_once(_Atomic int *shared)
{
	int fd = atomic_exchange(shared, -1), cancel = cancel_disable();

	if (fd >= 0)
		close(fd);
	cancel_restore(cancel);
}

/* The clone file goes last, as closing it waits for the worker to let go of the mount. */
void connection_close_files(struct connection *connection)
{
	close_once(&connection->socket);
	close_once(&connection->spare);
	close_once(&connection->directory);
	close_once(&connection->clone);
}

void connection_close_spare(struct connection *connection)
{
	close_once(&connection->spare);
}

/* dup3 leaves no time in which another thread could take the number. */
void connection_open_spare(struct connection *connection, int fd)
{
	int spare = fd < 0 ? fcntl(connection->directory, F_DUPFD_CLOEXEC, STDERR_FILENO + 1)
			   : dup3(connection->directory, fd, O_CLOEXEC);

	connection->spare = spare;
	if (spare < 0 && fd >= 0)
		close(fd);
}

/* The daemon runs a request at most once, so each of these can be tried again after EINTR. */
static bool open_context(struct connection *connection)
{
	char path[PATH_MAX], name[32] = "";

	snprintf(path, sizeof(path), "%s/clone", connection->gpu);
	connection->clone = (int)TEMP_FAILURE_RETRY(open(path, O_RDWR | O_CLOEXEC));
	if (connection->clone < 0 ||
	    TEMP_FAILURE_RETRY(read(connection->clone, name, sizeof(name) - 1)) < 0)
		return false;
	snprintf(path, sizeof(path), "%s/ctx/%.*s", connection->gpu, (int)strcspn(name, "\n"),
		 name);
	connection->directory =
		(int)TEMP_FAILURE_RETRY(open(path, O_PATH | O_DIRECTORY | O_CLOEXEC));
	return connection->directory >= 0;
}

/* A daemon may refuse the message, as an older one does, and still serve the program. */
static bool introduce(struct connection *connection, const char *program)
{
	char why[640];

	if (TEMP_FAILURE_RETRY(write(connection->clone, program, strlen(program))) >= 0)
		return true;
	if (errno != EINVAL && errno != EBUSY)
		return false;
	read_error_file(connection->directory, "error", why, sizeof(why));
	host_say("the driver's rules for this program do not apply: %s", why);
	return true;
}

static bool attach(struct connection *connection)
{
	const char *message = connection->strict ? "attach strict\n" : "attach\n";
	struct sockaddr_un address;

	if (TEMP_FAILURE_RETRY(write(connection->clone, message, strlen(message))) < 0)
		return false;
	while (!(connection->ring = ring_map(connection->directory)))
		if (errno != EINTR)
			return false;
	if (connection->ring->magic != RING_MAGIC || connection->ring->version != RING_VERSION) {
		host_say("the daemon has ring version %u, and this library %u; update the older",
			 connection->ring->version, RING_VERSION);
		errno = EPROTO;
		return false;
	}
	ring_socket_address(connection->directory, &address);
	connection->socket = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
	if (connection->socket < 0 ||
	    TEMP_FAILURE_RETRY(
		    connect(connection->socket, (struct sockaddr *)&address, sizeof(address))) < 0)
		return false;
	connection_open_spare(connection, -1);
	return connection->spare >= 0;
}

/*
 * gpurun -t listens in this folder. It and the worker get one memfd, and the lock on that tells
 * gpurun when the worker has gone, however that came about.
 */
static void start_recording(struct connection *connection, const char *folder)
{
	_Atomic int directory = open(folder, O_PATH | O_DIRECTORY | O_CLOEXEC);
	_Atomic int recorder = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	_Atomic int memfd = memfd_create("gpufs-trace", MFD_CLOEXEC);
	struct pollfd room = { .fd = recorder, .events = POLLOUT };
	struct wire_handle physical = { .id = RING_PHYSICAL_ID };
	struct sockaddr_un address;

	ring_socket_address(directory, &address);
	if (directory >= 0 &&
	    connect(recorder, (struct sockaddr *)&address, sizeof(address)) == 0 &&
	    flock(memfd, LOCK_EX) == 0 &&
	    TEMP_FAILURE_RETRY(poll(&room, 1, RECORDER_MILLISECONDS)) >= 0 &&
	    ring_send_fd(recorder, 0, memfd)) {
		struct wire_encoder *e = connection_begin(connection);
		uint32_t flags = connection_send_fd(connection, memfd);

		if (flags)
			wire_put_RecordGPUFS(e, flags, (VkPhysicalDevice)&physical);
		else
			host_say("this device is not recorded: its worker did not get the file");
		connection_end(connection, true);
	} else {
		host_say("this device is not recorded: %s: %m", folder);
	}
	close_once(&directory);
	close_once(&recorder);
	close_once(&memfd);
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

static bool has_free_descriptor(void)
{
	_Atomic int fd = open("/", O_PATH | O_CLOEXEC);
	bool has = fd >= 0;

	close_once(&fd);
	return has;
}

/* The daemon refused, and has the cause in the mount's error file, unless that is refused too. */
static void explain_limit(struct connection *connection, int error)
{
	char path[PATH_MAX], why[640];

	connection_close_files(connection);
	snprintf(path, sizeof(path), "%s/../error", connection->gpu);
	if (read_error_file(AT_FDCWD, path, why, sizeof(why)))
		host_say(LIMIT_REACHED "%s", why);
	else if (error == EMFILE)
		host_say(LIMIT_REACHED "this user's limit of open files in the mount");
	else
		host_say("%s: %s", connection->gpu, strerror(error));
}

/* Vulkan has no result that says why a device is missing. */
static void explain(struct connection *connection, int error)
{
	if (error == EMFILE && !has_free_descriptor())
		host_say(LIMIT_REACHED "this process has no free descriptor; raise ulimit -n");
	else if (error == EDQUOT || error == EPERM || error == EMFILE || error == ENFILE ||
		 error == EAGAIN || error == EFBIG)
		explain_limit(connection, error);
	else if (error == ENOMEM)
		host_say(
			"%s: this process or gpufs has no memory for a context; see ulimit -v, and the mount's error file",
			connection->gpu);
	else if ((error == EIO || error == ECONNREFUSED) && connection->directory >= 0)
		connection_lose(connection);
}

static struct connection *connection_new(const char *gpu)
{
	struct connection *connection = malloc(sizeof(*connection) + strlen(gpu) + 1);

	if (!connection)
		return NULL;
	*connection = (struct connection){ .encoder.refill = connection_refill,
					   .ids = RING_PHYSICAL_ID + 1,
					   .strict = host_flag("VKFS_STRICT"),
					   .clone = -1,
					   .directory = -1,
					   .socket = -1,
					   .spare = -1 };
	memcpy(connection->gpu, gpu, strlen(gpu) + 1);
	lock_init(&connection->lock, LOCK_BLOCKING);
	lock_init(&connection->device_lock, LOCK_BLOCKING);
	lock_init(&connection->fetch_lock, LOCK_BLOCKING);
	lock_init(&connection->receive_lock, LOCK_BLOCKING);
	registry_add(connection);
	return connection;
}

struct connection *connection_open(const char *gpu, const char *program)
{
	struct connection *connection = connection_new(gpu);
	const char *recorder = secure_getenv("VKFS_TRACE");
	sigset_t signals;

	if (!connection)
		return NULL;
	int cancel = cancel_disable();

	block_signals(&signals);
	stdio_guard_begin();
	int error = open_context(connection) && introduce(connection, program) && attach(connection)
			    ? 0
			    : errno;

	if (error)
		explain(connection, error);
	else if (recorder && *recorder)
		start_recording(connection, recorder);
	stdio_guard_end();
	pthread_sigmask(SIG_SETMASK, &signals, NULL);
	cancel_restore(cancel);
	if (error) {
		connection_close(connection);
		errno = error;
		return NULL;
	}
	connection->ready = true;
	return connection;
}

void connection_close(struct connection *connection)
{
	int cancel = cancel_disable();

	for (struct connection *older; connection; connection = older) {
		older = connection->older;
		registry_remove(connection);
		if (connection->ring)
			ring_unmap(connection->ring);
		connection_close_files(connection);
		lock_finish(&connection->lock);
		lock_finish(&connection->device_lock);
		lock_finish(&connection->fetch_lock);
		lock_finish(&connection->receive_lock);
		free(connection);
	}
	cancel_restore(cancel);
}
