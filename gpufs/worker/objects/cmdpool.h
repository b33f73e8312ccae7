/* Command pools and their buffers. */
#pragma once

#include "gpufs/worker/objects/call.h"
#include "gpufs/worker/objects/chunk_list.h"

#define BOUND_SETS_MAX 32

enum state {
	STATE_INITIAL,
	STATE_RECORDING,
	STATE_EXECUTABLE,
	STATE_PENDING,
	STATE_INVALID,
	STATES,
};

extern const char *const state_names[STATES];

struct cmdpool {
	struct pool pool;
	VkCommandPoolCreateFlags flags;
	uint32_t family;
	uint64_t resets;
	struct chunk_pool chunks;
};

/* An object that a recording depends on. */
struct held {
	struct object *object;
	/* If set, the object is a descriptor set that this pipeline ran with, as set `number`. */
	struct pipeline *pipeline;
	uint64_t since : 55, number : 8;
	uint64_t writes : 1; /* a command may change it, or what it stands for */
};

/* What is bound at one bind point. The recording holds all of it. */
struct bound {
	struct pipeline *pipeline;
	struct descset *sets[BOUND_SETS_MAX];
	uint32_t set_mask, unnoted_mask;
};

struct bindings {
	struct bound points[BIND_SLOTS];
	uint32_t pushed_bytes;
};

struct cmdbuf {
	struct object object; /* the driver's buffer is made at the first begin */
	bool secondary, once, simultaneous, has_secondaries, has_extension_commands;
	bool spent; /* it was for one submission, and that is over */
	/* Where calls have put it: initial, recording or executable. See cmdbuf_state. */
	enum state phase;
	uint32_t submissions; /* that have not been collected */
	char *reason; /* why it is invalid */
	uint64_t serial, checked_at, commands;
	uint64_t named_in; /* the last call that listed it, to find one that lists it twice */
	uint64_t pass_serial; /* `serial`, while a strict caller has a render pass open */
	struct chunk_list log, held, bindings;
	struct chunk_list transitions; /* see layouts.h */
};

/* The queues' hook. It collects finished submissions, and may wait briefly for this buffer's. */
extern void (*cmdbuf_settle)(const struct cmdbuf *cmdbuf, bool wait);

/* Exact, if the queues have been collected. Invalidation is worked out here, and not before. */
enum state cmdbuf_state(struct cmdbuf *cmdbuf);
/* Refuses the call unless it is in this state, or only a driver's leniency could tell. */
bool cmdbuf_expect(struct call *call, struct cmdbuf *cmdbuf, enum state state, const char *rule);
bool cmdbuf_expect_recording(struct call *call, struct cmdbuf *cmdbuf, const char *command);
/* Refuses the call if it is pending. */
bool cmdbuf_expect_idle(struct call *call, struct cmdbuf *cmdbuf, const char *rule);
void cmdbuf_invalidate(struct cmdbuf *cmdbuf, const char *format, ...) PRINTF(2);
/* Handles any vkCmd command. */
void cmdbuf_record(struct call *call);
/* Makes it initial, without telling the driver. */
void cmdbuf_forget(struct cmdbuf *cmdbuf, const char *reason);
/* Of one that is recording. */
struct bindings *cmdbuf_bindings(struct cmdbuf *cmdbuf);
/* Whether it names the object, or binds a set that does. */
bool cmdbuf_uses(const struct cmdbuf *cmdbuf, const struct object *object);

static inline struct cmdpool *cmdbuf_pool(const struct cmdbuf *cmdbuf)
{
	return (struct cmdpool *)cmdbuf->object.parent;
}

void cmdbuf_register(void);
void cmdpool_register(void);
