/* The one context that a worker process holds. */
#pragma once

#include <pthread.h>

#include "gpufs/common/engine.h"
#include "gpufs/common/protocol.h"
#include "util/fault.h"
#include "wire/ring.h"

enum sharing {
	SHARING_IMPORT,
	SHARING_EXPORT,
	SHARING_COPY,
	SHARING_WAYS,
};

extern const char *const sharing_names[SHARING_WAYS];

struct worker {
	/* Set before any other thread starts. */
	struct engine *engine;
	const struct wire_table *vk;
	VkPhysicalDeviceProperties properties;
	VkPhysicalDeviceMemoryProperties memory;
	enum sharing sharing;
	const char *directory; /* the context's, in the mount; NULL unless clone made it */
	bool is_probe; /* it only tries devices, and writes a report */
	int wake; /* an eventfd for the thread that serves the tree */

	/* Once a program has attached. It stays mapped, so any thread may write to it. */
	struct ring_header *_Atomic ring;
	_Atomic bool lost;

	/* Guards what follows, every object, and all else that does not name a lock of its own. */
	pthread_mutex_t lock;
	bool strict; /* the program wants every rule enforced */
	struct object *device_object;
	VkDevice device;
	struct counters counters;
};

extern struct worker worker;

/* Reads what the engine's device is. */
void worker_use_engine(struct engine *engine);
bool device_has_extension(const char *name);
/* The caller frees them. */
VkExtensionProperties *driver_extensions(uint32_t *count);

/* Loses the device, from any thread, and tells the daemon and the program. */
COLD void worker_lose(const char *format, ...) PRINTF(1);
/* Why, once worker.lost is set. */
const char *worker_lost_reason(void);
_Noreturn void worker_die(const char *format, ...) PRINTF(1);
void worker_wake(void);
void worker_answer(const struct answer *answer, const void *data);
/* Names the limits that can have made pthread_create fail so. */
void worker_explain_thread_error(int error, struct fault *fault);
/*
 * Keeps this many threads ready for worker_start_thread, which has to end the worker if it cannot
 * start one. A request that can still be refused reserves the threads that will follow from it.
 */
bool worker_reserve_threads(unsigned count, struct fault *fault);
void worker_start_thread(pthread_t *thread, const char *name, void *(*run)(void *), void *argument);

/* Words to end a message with, which name the limit on the worker's own memory if it has one. */
const char *worker_memory_limit(void);

/* Memory for the worker's own records. Without it the context cannot go on, so it dies. */
static inline void *must_have(void *allocated)
{
	if (!allocated)
		worker_die("the worker is out of memory%s", worker_memory_limit());
	return allocated;
}

#define NEW(type, count) ((type *)must_have(calloc((count) ?: 1, sizeof(type))))
