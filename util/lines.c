/* Decodes text as people save it, and cuts it into lines. */
#include "util/lines.h"

#include <stdlib.h>

#define BYTE_ORDER_MARK "\xef\xbb\xbf"
#define REPLACEMENT 0xfffd
#define IDLE_BYTES_MAX ((size_t)512 << 10)

static bool reserve(struct lines_text *text, size_t more, struct fault *fault)
{
	size_t capacity = MAX(text->capacity * 2, text->size + more + 1);

	if (text->capacity > text->size + more)
		return true;
	char *bytes = realloc(text->bytes, capacity);

	if (!bytes)
		return refuse(fault, ENOMEM, "out of memory");
	text->bytes = bytes;
	text->capacity = capacity;
	return true;
}

static void put_byte(struct lines *lines, uint8_t byte)
{
	if (byte != '\n' || !lines->after_cr)
		lines->decoded.bytes[lines->decoded.size++] = (char)(byte == '\r' ? '\n' : byte);
	lines->after_cr = byte == '\r';
}

static void put_character(struct lines *lines, uint32_t point)
{
	if (point > 0x10ffff || (point >= 0xd800 && point <= 0xdfff))
		point = REPLACEMENT;
	unsigned more = (point >= 0x80) + (point >= 0x800) + (point >= 0x10000);

	put_byte(lines, more ? (uint8_t)(0xff80 >> more) | point >> 6 * more : point);
	while (more--)
		put_byte(lines, 0x80 | (point >> 6 * more & 0x3f));
}

static void put_unit(struct lines *lines, uint32_t unit)
{
	uint32_t high = lines->surrogate;

	lines->surrogate = unit >= 0xd800 && unit < 0xdc00 ? unit : 0;
	if (high && unit >= 0xdc00 && unit <= 0xdfff) {
		put_character(lines, 0x10000 + ((high & 0x3ff) << 10 | (unit & 0x3ff)));
		return;
	}
	if (high)
		put_character(lines, REPLACEMENT);
	if (!lines->surrogate)
		put_character(lines, unit);
}

static void decode(struct lines *lines, const uint8_t *bytes, size_t size)
{
	if (lines->width == 1 && size && !lines->after_cr && !memchr(bytes, '\r', size)) {
		memcpy(lines->decoded.bytes + lines->decoded.size, bytes, size);
		lines->decoded.size += size;
		return;
	}
	for (size_t i = 0; i < size; i++) {
		uint32_t unit = 0;

		lines->held[lines->held_count++] = bytes[i];
		if (lines->held_count < lines->width)
			continue;
		for (unsigned j = 0; j < lines->width; j++)
			unit = unit << 8 |
			       lines->held[lines->big_endian ? j : lines->width - 1 - j];
		lines->held_count = 0;
		if (lines->width == 1)
			put_byte(lines, unit);
		else
			put_unit(lines, unit);
	}
}

/* Without a mark, wide text is known by the zeroes around its first characters. */
static void choose_encoding(struct lines *lines)
{
	uint8_t first[4] = { 1, 1, 1, 1 };
	unsigned count = lines->held_count;

	memcpy(first, lines->held, count);
	unsigned zeroes = !first[0] << 3 | !first[1] << 2 | !first[2] << 1 | !first[3];
	bool little = memcmp(first, "\xff\xfe", 2) == 0, big = memcmp(first, "\xfe\xff", 2) == 0;

	lines->big_endian = big || !first[0];
	if ((little && zeroes == 0x3) || memcmp(first, "\0\0\xfe\xff", 4) == 0)
		lines->width = 4;
	else
		lines->width = little || big || zeroes == 0x5 || zeroes == 0xa ? 2 : 1;
	lines->held_count = 0;
	decode(lines, first, count);
}

/* No wide text starts so, and a line as short as this must not wait for more. */
static bool is_plainly_narrow(const struct lines *lines)
{
	return lines->held_count >= 2 && !memchr(lines->held, 0, lines->held_count) &&
	       lines->held[0] < 0xfe;
}

bool lines_add(struct lines *lines, const void *bytes, size_t size, struct fault *fault)
{
	struct lines_text *text = &lines->decoded;
	const uint8_t *from = bytes;

	if (lines->start) {
		text->size -= lines->start;
		memmove(text->bytes, text->bytes + lines->start, text->size);
		lines->start = 0;
	}
	/* Two bytes of UTF-16 make at most three of UTF-8, and those that are held come too. */
	if (!reserve(text, size + size / 2 + 4 * sizeof(lines->held), fault))
		return false;
	for (; size && !lines->width; size--) {
		lines->held[lines->held_count++] = *from++;
		if (lines->held_count == sizeof(lines->held) || is_plainly_narrow(lines))
			choose_encoding(lines);
	}
	decode(lines, from, size);
	return true;
}

static void end_decoding(struct lines *lines)
{
	if (!lines->width && lines->held_count)
		choose_encoding(lines);
	if (lines->held_count || lines->surrogate)
		put_character(lines, REPLACEMENT);
	lines->held_count = lines->surrogate = 0;
}

/* Whether the line ends with a backslash that is not escaped, quoted or in a comment. */
static bool goes_on(struct lines *lines, const char *line, size_t length)
{
	if (!length || line[length - 1] != '\\')
		return false;
	for (const char *at = line; *at; at++) {
		char quote = lines->quote;

		if (*at == '\\' && quote != '\'') {
			if (!*++at)
				return true;
		} else if (quote ? *at == quote : *at == '"' || *at == '\'') {
			lines->quote = quote ? 0 : *at;
		} else if (!quote && *at == '#' && (at == line || strchr(" \t", at[-1]))) {
			break;
		}
	}
	return false;
}

/* One line as it was written, or NULL. One that is too long is given before its end has come. */
static char *cut(struct lines *lines, bool at_end, size_t *length)
{
	for (size_t left; (left = lines->decoded.size - lines->start);) {
		char *line = lines->decoded.bytes + lines->start, *end = memchr(line, '\n', left);
		bool skip = lines->skipping;

		*length = end ? (size_t)(end - line) : left;
		if (!end && !skip && !at_end && left <= LINE_BYTES_MAX)
			break;
		lines->start += *length + !!end;
		lines->skipping = !end && !at_end;
		if (skip)
			continue;
		line[*length] = 0;
		lines->taken++;
		return line;
	}
	return NULL;
}

static bool join(struct lines *lines, const char *line, size_t length, struct fault *fault)
{
	struct lines_text *text = &lines->joined;

	if (text->size + length > JOINED_BYTES_MAX)
		return refuse(fault, E2BIG, "a message that is continued has at most %zu bytes",
			      JOINED_BYTES_MAX);
	if (!reserve(text, length, fault))
		return false;
	memcpy(text->bytes + text->size, line, length);
	text->size += length;
	text->bytes[text->size] = 0;
	return true;
}

static bool check_line(const char *line, size_t length, struct fault *fault)
{
	if (length > LINE_BYTES_MAX)
		return refuse(fault, E2BIG, "a message has at most %zu bytes", LINE_BYTES_MAX);
	return strlen(line) == length ||
	       refuse(fault, EINVAL, "a message is text, and this one has a NUL byte");
}

static void start_message(struct lines *lines)
{
	if (lines->joined.capacity > IDLE_BYTES_MAX) {
		free(lines->joined.bytes);
		lines->joined = (struct lines_text){ 0 };
	}
	lines->number = lines->taken;
	lines->joined.size = 0;
	lines->quote = 0;
}

bool lines_next(struct lines *lines, bool at_end, char **line, struct fault *fault)
{
	size_t length;

	if (at_end)
		end_decoding(lines);
	while ((*line = cut(lines, at_end, &length))) {
		bool joining = lines->joining;
		/* On any line, as cat leaves one where each of its files began. */
		size_t mark = !joining && strncmp(*line, BYTE_ORDER_MARK, 3) == 0 ? 3 : 0;

		if (!joining)
			start_message(lines);
		lines->joining = false;
		if (!check_line(*line, length, fault))
			return false;
		*line += mark;
		length -= mark;
		bool more = goes_on(lines, *line, length);

		if (!joining && !more)
			return true;
		if (!join(lines, *line, length - more, fault))
			return false;
		*line = lines->joined.bytes;
		if (!(lines->joining = more))
			return true;
	}
	if (!at_end || !lines->joining)
		return true;
	lines->joining = false;
	return refuse(fault, EINVAL, "the text ends with a backslash, so its last line is missing");
}

bool lines_are_left(const struct lines *lines)
{
	return lines->start < lines->decoded.size || lines->joining || lines->held_count;
}

char *lines_peek_rest(const struct lines *lines)
{
	size_t joined = lines->joining ? lines->joined.size : 0;
	size_t rest = lines->decoded.size - lines->start;
	char *text = malloc(joined + rest + 1);

	if (!text)
		return NULL;
	if (joined)
		memcpy(text, lines->joined.bytes, joined);
	if (rest)
		memcpy(text + joined, lines->decoded.bytes + lines->start, rest);
	text[joined + rest] = 0;
	if (strncmp(text, BYTE_ORDER_MARK, 3) == 0)
		memmove(text, text + 3, strlen(text + 3) + 1);
	return text;
}

void lines_drop(struct lines *lines)
{
	size_t length;

	while (cut(lines, false, &length))
		;
	if (lines->start < lines->decoded.size) {
		lines->taken++;
		lines->skipping = true;
	}
	lines->start = lines->decoded.size;
	lines->joining = false;
}

void lines_finish(struct lines *lines)
{
	free(lines->decoded.bytes);
	free(lines->joined.bytes);
	*lines = (struct lines){ 0 };
}

char *lines_decode(const void *bytes, size_t size, struct fault *fault)
{
	struct lines lines = { 0 };

	if (!lines_add(&lines, bytes, size, fault))
		return NULL;
	end_decoding(&lines);
	char *text = lines.decoded.bytes;

	text[lines.decoded.size] = 0;
	if (strlen(text) != lines.decoded.size) {
		free(text);
		fault_set(fault, EINVAL, "it is no text, as it has a NUL byte");
		return NULL;
	}
	if (strncmp(text, BYTE_ORDER_MARK, 3) == 0)
		memmove(text, text + 3, lines.decoded.size - 2);
	return text;
}
