/* Limits as they are written: in `limit` messages, and in a file of them. */
#pragma once

#include <sys/types.h>

#include "gpufs/common/shared_stats.h"
#include "util/message.h"

enum limit {
	LIMIT_MEMORY,
	LIMIT_CONTEXTS,
	LIMIT_GPUS, /* a bit for each */
	LIMIT_WATCHDOG, /* in milliseconds */
	LIMIT_OVERHEAD,
	LIMIT_OBJECTS,
	LIMIT_FILES,
	LIMITS,
};

#define LIMIT_USAGE                                                                       \
	"user=NAME|UID|default [memory=SIZE] [contexts=N] [gpus=0,1] [watchdog=SECONDS] " \
	"[overhead=SIZE] [objects=N] [files=N]"

/* Starts as zeroes, with none given. */
struct limits {
	uint64_t of[LIMITS];
	unsigned given; /* a bit for each */
};

struct rule {
	uid_t uid;
	struct limits limits;
};

/* Starts as zeroes. */
struct rules {
	struct limits fallback;
	struct rule *users;
	size_t count;
};

/* Takes all that is left of a message: at least one limit, and only those whose bits are given. */
bool limits_take(struct message *message, unsigned allowed, struct limits *limits);
/* Puts the limits that `over` gives in place of those of `under`. */
void limits_overlay(struct limits *under, const struct limits *over);
/* Prints one value as it would be written. */
void limit_show(FILE *out, enum limit limit, uint64_t value);
const char *limit_name(enum limit limit);

/* Whether the value of `user=` is a name, and not a uid or `default`. */
bool is_user_name(const char *text);
/* Asks the user database, which may block. Any thread may call it. ENOENT if there is none. */
bool uid_of_name(const char *name, uid_t *uid, struct fault *fault);

/* Takes the rest of `limit user=USER ...`. If `user` is a name, `named_uid` is its uid. */
bool rules_take(struct rules *rules, struct message *message, const char *user, uid_t named_uid);
/* Takes a whole file, and may block for its names. After a failure some may be in `rules`. */
bool rules_read(struct rules *rules, const void *bytes, size_t size, struct fault *fault);
/* Prints a file that reads back as the same rules. */
void rules_show(FILE *out, const struct rules *rules);
/* NULL if no rule names the user. */
struct limits *rules_find(const struct rules *rules, uid_t uid);
void rules_finish(struct rules *rules);
