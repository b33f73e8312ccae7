/* One ctl message: its words, its verb, and the forms that its values take. */
#pragma once

#include <stdio.h>

#include "util/fault.h"

struct message;

/* A table of verbs ends with a NULL name. `usage` is what a wrong message is answered with. */
struct verb {
	const char *name, *usage;
	bool (*run)(struct message *message);
};

struct message {
	const struct verb *verb;
	char **words; /* those after the verb; they point into the line */
	unsigned count;
	void *target; /* what the ctl file belongs to */
	struct fault *fault;
};

/* Cuts the line up in place and runs its verb. Blank lines and comments do nothing. */
bool message_run(const struct verb *verbs, char *line, void *target, struct fault *fault);
/* Whether a line begins with this verb. */
bool message_is(const char *line, const char *verb);
void message_show_verbs(FILE *out, const struct verb *verbs);

/* These two take what they find out of the words. */
char *message_option(struct message *message, const char *key);
bool message_flag(struct message *message, const char *word);
/* Refuses the message with its usage. Always false. */
bool message_misused(struct message *message);
/* Checks how many words are left. */
bool message_takes(struct message *message, unsigned least, unsigned most);

/* Cuts a list, which may be NULL, at its commas. A count of `room` stands for any more. */
unsigned message_split(char *list, char **items, unsigned room);

#define ANY_NUMBER UINT32_MAX

/* `what` names the value in a refusal. */
bool parse_count(const char *text, const char *what, uint32_t *count, struct fault *fault);
/* 32 bits, as 7, -1, 0xff or 1.5. */
bool parse_word(const char *text, uint32_t *word, struct fault *fault);
/* Bytes, as 4096, 64M, 64MiB or 1.5g. */
bool parse_size(const char *text, uint64_t *size, struct fault *fault);
/* Whether a user may give a file this name. */
bool check_name(const char *name, struct fault *fault);
