/* Why something was refused. */
#include "util/fault.h"

#include <stdio.h>
#include <sys/resource.h>
#include <unistd.h>

/* The length of the UTF-8 character that starts here, or 0 if it is broken or a control. */
static size_t printable_length(const uint8_t *at)
{
	if (*at < 0x80)
		return *at >= ' ' && *at != 0x7f;
	size_t length = __builtin_clz(~((uint32_t)*at << 24));
	uint32_t point = *at & (0x7f >> length);

	if (length < 2 || length > 4)
		return 0;
	for (size_t i = 1; i < length; i++) {
		if ((at[i] & 0xc0) != 0x80)
			return 0;
		point = point << 6 | (at[i] & 0x3f);
	}
	static const uint32_t least[] = { [2] = 0xa0, 0x800, 0x10000 };
	/* Line and paragraph separators, and the marks that reorder text. */
	bool steers = (point >= 0x2028 && point <= 0x202e) || (point >= 0x2066 && point <= 0x2069);
	bool valid = point <= 0x10ffff && (point < 0xd800 || point > 0xdfff);

	return point >= least[length] && valid && !steers ? length : 0;
}

char *make_printable(char *text)
{
	for (char *at = text; *at;) {
		size_t length = printable_length((uint8_t *)at);

		if (!length)
			*at++ = '?';
		at += length;
	}
	return text;
}

void fault_vset(struct fault *fault, int code, const char *format, va_list args)
{
	fault->code = code;
	vsnprintf(fault->text, sizeof(fault->text), format, args);
	make_printable(fault->text);
}

void fault_set(struct fault *fault, int code, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	fault_vset(fault, code, format, args);
	va_end(args);
}

void fault_prefix(struct fault *fault, const char *format, ...)
{
	struct fault cause = *fault;
	char what[FAULT_TEXT_MAX / 4];
	va_list args;

	va_start(args, format);
	vsnprintf(what, sizeof(what), format, args);
	va_end(args);
	fault_set(fault, cause.code, "%s: %s", what, cause.text);
}

void fault_add_ulimits(struct fault *fault)
{
	/* pthread_create gives EAGAIN also when it cannot map a stack. */
	static const struct {
		int resource, codes[2];
		const char *flag;
		bool in_bytes;
	} ulimits[] = {
		{ RLIMIT_FSIZE, { EFBIG, EFBIG }, "ulimit -f", .in_bytes = true },
		{ RLIMIT_NOFILE, { EMFILE, ETOOMANYREFS }, "ulimit -n", .in_bytes = false },
		{ RLIMIT_AS, { ENOMEM, EAGAIN }, "ulimit -v", .in_bytes = true },
		{ RLIMIT_NPROC, { EAGAIN, EAGAIN }, "ulimit -u", .in_bytes = false },
	};
	struct rlimit limit;

	for (size_t i = 0; i < COUNT_OF(ulimits); i++) {
		size_t length = strlen(fault->text);
		bool in_bytes = ulimits[i].in_bytes;

		if ((fault->code != ulimits[i].codes[0] && fault->code != ulimits[i].codes[1]) ||
		    (ulimits[i].resource == RLIMIT_NPROC && getuid() == 0) ||
		    getrlimit(ulimits[i].resource, &limit) < 0 || limit.rlim_cur == RLIM_INFINITY ||
		    !length || strstr(fault->text, ulimits[i].flag))
			continue;
		snprintf(fault->text + length, sizeof(fault->text) - length,
			 "; the daemon's %s is %lu%s", ulimits[i].flag,
			 limit.rlim_cur >> (in_bytes ? 10 : 0), in_bytes ? " KiB" : "");
	}
}

bool fault_names_ulimit(const struct fault *fault)
{
	return strstr(fault->text, "the daemon's ulimit");
}
