/* Cuts a ctl message into words, finds its verb, and reads its values. */
#include "util/message.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>

#include "util/digits.h"

#define BLANKS " \t\r"

/* Ends the word at *cursor with a NUL, less its quotes, and moves on past it. */
static bool cut_word(char **cursor, struct fault *fault)
{
	char *from = *cursor, *to = from, quote = 0;

	for (; *from && (quote || !strchr(BLANKS, *from)); from++) {
		if (*from == '\\' && quote != '\'' && from[1])
			*to++ = *++from;
		else if (quote ? *from == quote : *from == '"' || *from == '\'')
			quote = quote ? 0 : *from;
		else
			*to++ = *from;
	}
	if (quote)
		return refuse(fault, EINVAL, "a %c is not closed", quote);
	*cursor = *from ? from + 1 : from;
	*to = 0;
	return true;
}

static bool refuse_verb(const struct verb *verbs, struct fault *fault)
{
	char names[FAULT_TEXT_MAX] = "";
	size_t used = 0;

	for (; verbs->name && used < sizeof(names); verbs++)
		used += snprintf(names + used, sizeof(names) - used, " %s", verbs->name);
	return refuse(fault, EINVAL, "unknown verb; this file takes:%s", used ? names : " none");
}

bool message_run(const struct verb *verbs, char *line, void *target, struct fault *fault)
{
	char **words = malloc((strlen(line) / 2 + 1) * sizeof(*words));
	unsigned count = 0;
	bool done = words || refuse(fault, ENOMEM, "out of memory");

	while (done && *(line += strspn(line, BLANKS)) && *line != '#') {
		words[count++] = line;
		done = cut_word(&line, fault);
	}
	if (done && count) {
		struct message message = { .verb = verbs,
					   .words = words + 1,
					   .count = count - 1,
					   .target = target,
					   .fault = fault };

		while (message.verb->name && strcmp(message.verb->name, words[0]) != 0)
			message.verb++;
		done = message.verb->name ? message.verb->run(&message) : refuse_verb(verbs, fault);
	}
	if (!done && count)
		fault_prefix(fault, "%.60s", words[0]);
	free(words);
	return done;
}

bool message_is(const char *line, const char *verb)
{
	line += strspn(line, BLANKS);
	return strcspn(line, BLANKS) == strlen(verb) && strncmp(line, verb, strlen(verb)) == 0;
}

void message_show_verbs(FILE *out, const struct verb *verbs)
{
	for (; verbs->name; verbs++)
		fprintf(out, "%s%s%s\n", verbs->name, *verbs->usage ? " " : "", verbs->usage);
}

static char *take(struct message *message, const char *key, char after)
{
	size_t length = strlen(key);

	for (unsigned i = 0; i < message->count; i++) {
		char *word = message->words[i];

		if (strncmp(word, key, length) == 0 && word[length] == after) {
			message->count--;
			memmove(&message->words[i], &message->words[i + 1],
				(message->count - i) * sizeof(word));
			return word + length;
		}
	}
	return NULL;
}

char *message_option(struct message *message, const char *key)
{
	char *equals = take(message, key, '=');

	return equals ? equals + 1 : NULL;
}

bool message_flag(struct message *message, const char *word)
{
	return take(message, word, 0);
}

bool message_misused(struct message *message)
{
	const struct verb *verb = message->verb;

	return refuse(message->fault, EINVAL, "usage: %s%s%s", verb->name, *verb->usage ? " " : "",
		      verb->usage);
}

bool message_takes(struct message *message, unsigned least, unsigned most)
{
	return (message->count >= least && message->count <= most) || message_misused(message);
}

unsigned message_split(char *list, char **items, unsigned room)
{
	unsigned count = 0;

	while (list && count < room)
		items[count++] = strsep(&list, ",");
	return count;
}

/* A number that is too large is UINT64_MAX. */
static bool parse_digits(const char *text, uint64_t *value)
{
	return read_digits(text, strlen(text), value);
}

bool parse_count(const char *text, const char *what, uint32_t *count, struct fault *fault)
{
	uint64_t value;

	if (!parse_digits(text, &value))
		return refuse(fault, EINVAL, "%s is '%.40s', and must be a whole number", what,
			      text);
	if (value > UINT32_MAX)
		return refuse(fault, ERANGE, "%s is %.40s, past 32 bits", what, text);
	*count = value;
	return true;
}

bool parse_word(const char *text, uint32_t *word, struct fault *fault)
{
	bool negative = *text == '-', fits;
	uint64_t value;

	if (parse_digits(text + (negative || *text == '+'), &value)) {
		fits = value <= (negative ? (uint64_t)INT32_MAX + 1 : UINT32_MAX);
		*word = negative ? -value : value;
	} else {
		char *end;
		float real = strtof(text, &end);

		if (end == text || *end || !strpbrk(text, "0123456789"))
			return refuse(fault, EINVAL, "'%.40s' is no word; write 7, -1, 0xff or 1.5",
				      text);
		fits = isfinite(real);
		memcpy(word, &real, sizeof(real));
	}
	return fits || refuse(fault, ERANGE, "%.40s does not fit in 32 bits", text);
}

bool parse_size(const char *text, uint64_t *size, struct fault *fault)
{
	if (!read_size(text, size))
		return refuse(fault, EINVAL, "'%.40s' is no size; write 4096, 64M or 2GiB", text);
	return !errno || refuse(fault, ERANGE, "%.40s is too large", text);
}

bool check_name(const char *name, struct fault *fault)
{
	char copy[NAME_MAX + 1];

	if (strlen(name) > NAME_MAX)
		return refuse(fault, ENAMETOOLONG, "a name has at most %d bytes", NAME_MAX);
	if (!*name || strchr(name, '/') || strcmp(name, ".") == 0 || strcmp(name, "..") == 0)
		return refuse(fault, EINVAL, "'%s' cannot name a file", name);
	snprintf(copy, sizeof(copy), "%s", name);
	if (strcmp(make_printable(copy), name) != 0)
		return refuse(fault, EINVAL, "a name must be UTF-8 with no control characters");
	return true;
}
