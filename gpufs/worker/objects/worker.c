/* The context that a worker holds, and how it is lost. */
#include "gpufs/worker/objects/worker.h"

#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>

#include "gpufs/worker/objects/account.h"
#include "util/list.h"

const char *const sharing_names[SHARING_WAYS] = { "import", "export", "copy" };

struct worker worker = { .wake = -1, .lock = PTHREAD_MUTEX_INITIALIZER };

static struct fault reason;

void worker_use_engine(struct engine *engine)
{
	worker.engine = engine;
	worker.vk = &engine->vk;
	worker.vk->GetPhysicalDeviceProperties(engine->physical, &worker.properties);
	worker.vk->GetPhysicalDeviceMemoryProperties(engine->physical, &worker.memory);
	worker.properties.apiVersion = wire_capped_version(worker.properties.apiVersion);
}

VkExtensionProperties *driver_extensions(uint32_t *count)
{
	VkPhysicalDevice physical = worker.engine->physical;

	*count = 0;
	worker.vk->EnumerateDeviceExtensionProperties(physical, NULL, count, NULL);
	VkExtensionProperties *all = NEW(VkExtensionProperties, *count);

	worker.vk->EnumerateDeviceExtensionProperties(physical, NULL, count, all);
	return all;
}

bool device_has_extension(const char *name)
{
	uint32_t count;
	VkExtensionProperties *offered = driver_extensions(&count);
	bool found = false;

	for (uint32_t i = 0; i < count; i++)
		found |= strcmp(offered[i].extensionName, name) == 0;
	free(offered);
	return found;
}

/* If the daemon has gone, the thread that reads from it will see that. */
void worker_answer(const struct answer *answer, const void *data)
{
	static pthread_mutex_t sending = PTHREAD_MUTEX_INITIALIZER;
	struct iovec parts[] = { { (void *)answer, sizeof(*answer) },
				 { (void *)data, answer->size } };
	struct msghdr message = { .msg_iov = parts, .msg_iovlen = 2 };

	pthread_mutex_lock(&sending);
	while (parts[0].iov_len + parts[1].iov_len) {
		ssize_t sent = sendmsg(PROTOCOL_FD, &message, MSG_NOSIGNAL);

		if (sent < 0 && errno != EINTR)
			break;
		for (struct iovec *part = parts; sent > 0; part++) {
			size_t taken = MIN((size_t)sent, part->iov_len);

			part->iov_base = (char *)part->iov_base + taken;
			part->iov_len -= taken;
			sent -= (ssize_t)taken;
		}
	}
	pthread_mutex_unlock(&sending);
}

void worker_wake(void)
{
	eventfd_write(worker.wake, 1);
}

/* The daemon hears first, so that a program which sees the loss finds the error file written. */
static void lose(const char *format, va_list args)
{
	static atomic_flag losing = ATOMIC_FLAG_INIT;
	struct ring_header *ring = worker.ring;

	if (atomic_flag_test_and_set(&losing))
		return;
	fault_vset(&reason, EIO, format, args);
	worker.lost = true;
	if (worker.is_probe)
		dprintf(PROTOCOL_FD, "error %s\n\n", reason.text);
	else
		worker_answer(&(struct answer){ .size = strlen(reason.text),
						.op = NOTICE_LOST,
						.error = EIO },
			      reason.text);
	worker_wake();
	if (!ring)
		return;
	ring->lost = true;
	eventcount_signal(&ring->room);
	eventcount_signal(&ring->progress);
	eventcount_signal(&ring->fetch.answered);
	eventcount_signal(&ring->fetch.kept);
	for (unsigned i = 0; i < RING_SLOTS; i++)
		eventcount_signal(&ring_slot(ring, i)->eventcount);
}

void worker_lose(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	lose(format, args);
	va_end(args);
}

const char *worker_lost_reason(void)
{
	return reason.text;
}

const char *worker_memory_limit(void)
{
	struct rlimit limit;

	if (stats && stats->overhead_max != NO_LIMIT)
		return "; it is held to the user's overhead limit";
	if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
		return "; it is held to the daemon's ulimit -v";
	return "";
}

void worker_die(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	lose(format, args);
	va_end(args);
	_exit(1);
}

void worker_explain_thread_error(int error, struct fault *fault)
{
	fault_set(fault, error, "the worker cannot start a thread: %s%s", strerror(error),
		  stats->overhead_max == NO_LIMIT ? "" : worker_memory_limit());
	fault_add_ulimits(fault);
}

struct reserved_thread {
	struct list link;
	pthread_t thread;
	sem_t started;
	void *(*run)(void *);
	void *argument;
};

static pthread_mutex_t reserve_lock = PTHREAD_MUTEX_INITIALIZER;
static struct list reserve = LIST_EMPTY(reserve);

static void *await_start(void *argument)
{
	struct reserved_thread *reserved = argument;

	while (sem_wait(&reserved->started) < 0)
		;
	void *(*run)(void *) = reserved->run;

	argument = reserved->argument;
	sem_destroy(&reserved->started);
	free(reserved);
	return run(argument);
}

/* With the reserve's lock. */
static bool fill_reserve(unsigned count, struct fault *fault)
{
	for (size_t have = list_length(&reserve); have < count; have++) {
		struct reserved_thread *reserved = NEW(struct reserved_thread, 1);

		sem_init(&reserved->started, 0, 0);
		int error = pthread_create(&reserved->thread, NULL, await_start, reserved);

		if (error) {
			free(reserved);
			worker_explain_thread_error(error, fault);
			return false;
		}
		list_append(&reserve, &reserved->link);
	}
	return true;
}

bool worker_reserve_threads(unsigned count, struct fault *fault)
{
	pthread_mutex_lock(&reserve_lock);
	bool filled = fill_reserve(count, fault);

	pthread_mutex_unlock(&reserve_lock);
	return filled;
}

void worker_start_thread(pthread_t *thread, const char *name, void *(*run)(void *), void *argument)
{
	struct fault fault;

	pthread_mutex_lock(&reserve_lock);
	if (!fill_reserve(1, &fault))
		worker_die("%s", fault.text);
	struct reserved_thread *reserved = LIST_TAKE(&reserve, struct reserved_thread, link);

	pthread_mutex_unlock(&reserve_lock);
	*thread = reserved->thread;
	pthread_setname_np(*thread, name);
	reserved->run = run;
	reserved->argument = argument;
	sem_post(&reserved->started);
}
