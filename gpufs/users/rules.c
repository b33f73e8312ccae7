/* Reads and prints limits. */
#include "gpufs/users/rules.h"

#include <pwd.h>
#include <stdlib.h>

#include "util/lines.h"

#define SECONDS_MAX 1e9
#define PASSWD_BYTES_MAX 65536

static bool parse_number(char *text, uint64_t *value, struct fault *fault)
{
	uint32_t count = 0;
	bool good = parse_count(text, "it", &count, fault);

	*value = count;
	return good;
}

static bool parse_bytes(char *text, uint64_t *value, struct fault *fault)
{
	return parse_size(text, value, fault);
}

static bool parse_gpus(char *text, uint64_t *mask, struct fault *fault)
{
	*mask = 0;
	if (strcmp(text, "none") == 0)
		return true;
	for (const char *item; (item = strsep(&text, ","));) {
		uint32_t number;

		if (!parse_count(item + (strncmp(item, "gpu", 3) == 0 ? 3 : 0), "a GPU", &number,
				 fault))
			return false;
		if (number >= 64)
			return refuse(fault, ERANGE, "there can be no gpu%u", number);
		*mask |= (uint64_t)1 << number;
	}
	return true;
}

static bool parse_time(char *text, uint64_t *milliseconds, struct fault *fault)
{
	static const struct {
		const char *name;
		double seconds;
	} units[] = { { "", 1 },   { "s", 1 },	  { "ms", 0.001 },
		      { "m", 60 }, { "min", 60 }, { "h", 3600 } };
	const char *unit = text + strspn(text, "0123456789.");
	char *end;
	double number = strtod(text, &end);

	for (size_t i = 0; end == unit && end != text && i < COUNT_OF(units); i++) {
		double seconds = number * units[i].seconds;

		if (strcmp(unit, units[i].name) != 0)
			continue;
		if (seconds < 0.001 || seconds > SECONDS_MAX)
			return refuse(fault, ERANGE,
				      "%.40s is out of range; for no limit write none", text);
		*milliseconds = (uint64_t)(seconds * 1e4 + 5) / 10;
		return true;
	}
	return refuse(fault, EINVAL, "'%.40s' is no time; write 30, 0.5, 10m or none", text);
}

static void show_number(FILE *out, uint64_t value)
{
	fprintf(out, "%lu", value);
}

static void show_gpus(FILE *out, uint64_t mask)
{
	if (!mask)
		fputs("none", out);
	for (; mask; mask &= mask - 1)
		fprintf(out, "%d%s", __builtin_ctzl(mask), mask & (mask - 1) ? "," : "");
}

static void show_time(FILE *out, uint64_t milliseconds)
{
	fprintf(out, "%.13g", (double)milliseconds / 1000);
}

static const struct {
	const char *name, *unlimited;
	bool (*parse)(char *text, uint64_t *value, struct fault *fault);
	void (*show)(FILE *out, uint64_t value);
} keys[LIMITS] = {
	[LIMIT_MEMORY] = { .name = "memory",
			   .unlimited = "none",
			   .parse = parse_bytes,
			   .show = show_number },
	[LIMIT_CONTEXTS] = { .name = "contexts",
			     .unlimited = "none",
			     .parse = parse_number,
			     .show = show_number },
	[LIMIT_GPUS] = { .name = "gpus",
			 .unlimited = "all",
			 .parse = parse_gpus,
			 .show = show_gpus },
	[LIMIT_WATCHDOG] = { .name = "watchdog",
			     .unlimited = "none",
			     .parse = parse_time,
			     .show = show_time },
	[LIMIT_OVERHEAD] = { .name = "overhead",
			     .unlimited = "none",
			     .parse = parse_bytes,
			     .show = show_number },
	[LIMIT_OBJECTS] = { .name = "objects",
			    .unlimited = "none",
			    .parse = parse_number,
			    .show = show_number },
	[LIMIT_FILES] = { .name = "files",
			  .unlimited = "none",
			  .parse = parse_number,
			  .show = show_number },
};

const char *limit_name(enum limit limit)
{
	return keys[limit].name;
}

void limit_show(FILE *out, enum limit limit, uint64_t value)
{
	if (value == NO_LIMIT)
		fputs(keys[limit].unlimited, out);
	else
		keys[limit].show(out, value);
}

bool limits_take(struct message *message, unsigned allowed, struct limits *limits)
{
	*limits = (struct limits){ 0 };
	for (enum limit limit = 0; limit < LIMITS; limit++) {
		char *text =
			allowed >> limit & 1 ? message_option(message, keys[limit].name) : NULL;

		if (!text)
			continue;
		limits->given |= 1u << limit;
		limits->of[limit] = NO_LIMIT;
		if (strcmp(text, keys[limit].unlimited) != 0 && strcmp(text, "unlimited") != 0 &&
		    !keys[limit].parse(text, &limits->of[limit], message->fault)) {
			fault_prefix(message->fault, "%s", keys[limit].name);
			return false;
		}
	}
	if (limits->given && !message->count)
		return true;
	message_misused(message);
	if (message->count)
		fault_prefix(message->fault, "%.40s is unknown or repeated", message->words[0]);
	return false;
}

void limits_overlay(struct limits *under, const struct limits *over)
{
	for (enum limit limit = 0; limit < LIMITS; limit++)
		if (over->given >> limit & 1)
			under->of[limit] = over->of[limit];
	under->given |= over->given;
}

struct limits *rules_find(const struct rules *rules, uid_t uid)
{
	for (size_t i = 0; i < rules->count; i++)
		if (rules->users[i].uid == uid)
			return &rules->users[i].limits;
	return NULL;
}

bool is_user_name(const char *text)
{
	return strcmp(text, "default") != 0 && (!*text || text[strspn(text, "0123456789")]);
}

bool uid_of_name(const char *name, uid_t *uid, struct fault *fault)
{
	struct passwd entry, *found = NULL;
	char strings[PASSWD_BYTES_MAX];
	int error = getpwnam_r(name, &entry, strings, sizeof(strings), &found);

	if (found) {
		*uid = found->pw_uid;
		return true;
	}
	if (!error || error == ENOENT || error == ESRCH)
		return refuse(fault, ENOENT,
			      "there is no user '%.40s'; give a name, a uid or default", name);
	fault_set(fault, error, "cannot look up user '%.40s': %s", name, strerror(error));
	fault_add_ulimits(fault);
	return false;
}

static struct limits *limits_for(struct rules *rules, const char *name, uid_t uid,
				 struct fault *fault)
{
	if (strcmp(name, "default") == 0)
		return &rules->fallback;
	if (!is_user_name(name) && !parse_count(name, "the uid", &uid, fault))
		return NULL;
	if (rules_find(rules, uid))
		return rules_find(rules, uid);
	struct rule *users = reallocarray(rules->users, rules->count + 1, sizeof(*users));

	if (!users) {
		fault_set(fault, ENOMEM, "out of memory");
		return NULL;
	}
	rules->users = users;
	users[rules->count] = (struct rule){ .uid = uid };
	return &users[rules->count++].limits;
}

bool rules_take(struct rules *rules, struct message *message, const char *user, uid_t named_uid)
{
	struct limits wanted, *limits;

	if (!user)
		return message_misused(message);
	if (!limits_take(message, ~0u, &wanted) ||
	    !(limits = limits_for(rules, user, named_uid, message->fault)))
		return false;
	limits_overlay(limits, &wanted);
	return true;
}

static bool file_limit(struct message *message)
{
	const char *user = message_option(message, "user");
	uid_t uid = 0;

	if (user && is_user_name(user) && !uid_of_name(user, &uid, message->fault))
		return false;
	return rules_take(message->target, message, user, uid);
}

bool rules_read(struct rules *rules, const void *bytes, size_t size, struct fault *fault)
{
	static const struct verb verbs[] = { { "limit", LIMIT_USAGE, file_limit }, { 0 } };
	struct lines lines = { 0 };
	bool good = lines_add(&lines, bytes, size, fault);
	char *line;

	while (good && (good = lines_next(&lines, true, &line, fault)) && line)
		good = message_run(verbs, line, rules, fault);
	if (!good)
		fault_prefix(fault, "line %u", lines.number);
	lines_finish(&lines);
	return good;
}

static void show_limits(FILE *out, const struct limits *limits)
{
	for (enum limit limit = 0; limit < LIMITS; limit++) {
		if (limits->given >> limit & 1) {
			fprintf(out, " %s=", keys[limit].name);
			limit_show(out, limit, limits->of[limit]);
		}
	}
	fputc('\n', out);
}

void rules_show(FILE *out, const struct rules *rules)
{
	if (rules->fallback.given) {
		fputs("limit user=default", out);
		show_limits(out, &rules->fallback);
	}
	for (size_t i = 0; i < rules->count; i++) {
		fprintf(out, "limit user=%u", rules->users[i].uid);
		show_limits(out, &rules->users[i].limits);
	}
}

void rules_finish(struct rules *rules)
{
	free(rules->users);
	*rules = (struct rules){ 0 };
}
