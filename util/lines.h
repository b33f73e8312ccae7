/*
 * Text as people save it. It may be UTF-8, UTF-16 or UTF-32, with or without a byte-order mark,
 * and its lines may end in LF, CRLF or CR. What comes out is UTF-8.
 *
 *	lines_add(&lines, bytes, size, fault);
 *	while (lines_next(&lines, true, &line, fault) && line)
 *		message_run(verbs, line, target, fault);	(quotes, comments and blank lines)
 *	lines_finish(&lines);
 */
#pragma once

#include "util/fault.h"

#define LINE_BYTES_MAX ((size_t)1 << 20)
/* A backslash at the end of a line joins the next to it, up to this length. */
#define JOINED_BYTES_MAX ((size_t)16 << 20)

struct lines_text {
	char *bytes;
	size_t size, capacity;
};

/* Starts as zeroes. */
struct lines {
	unsigned number; /* of the line that was last given or refused, from 1 */

	uint8_t held[4]; /* the first bytes, and later those of an unfinished code unit */
	unsigned held_count;
	unsigned width; /* of a code unit; 0 until the encoding is known */
	bool big_endian, after_cr;
	uint32_t surrogate;

	struct lines_text decoded, joined;
	size_t start; /* of what has not been taken from `decoded` */
	unsigned taken;
	bool joining, skipping;
	char quote; /* that is open at the end of `joined` */
};

/* Takes the next bytes, which may end anywhere. Fails only for lack of memory. */
bool lines_add(struct lines *lines, const void *bytes, size_t size, struct fault *fault);
/*
 * Gives the next whole line, or NULL if there is none yet. With `at_end` the last needs no newline.
 * The caller may change the line, which lasts until the next call. False if a line is refused.
 */
bool lines_next(struct lines *lines, bool at_end, char **line, struct fault *fault);
/* Whether any text has come that has not been given. */
bool lines_are_left(const struct lines *lines);
/* A copy of that text, for the caller to free, if no whole line is in it. NULL if out of memory. */
char *lines_peek_rest(const struct lines *lines);
/* Forgets that text, and the rest of its last line when that comes. */
void lines_drop(struct lines *lines);
void lines_finish(struct lines *lines);

/* A whole file as one string with LF line ends, which the caller frees. NULL if it is no text. */
char *lines_decode(const void *bytes, size_t size, struct fault *fault);
