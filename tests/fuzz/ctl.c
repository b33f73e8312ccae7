/* Writes any bytes as to a ctl file, whole and in pieces, and reads each word in every form. */
#include "fuzz.h"
#include "util/lines.h"
#include "util/message.h"
#include "wire/text/print.h"

static void check_fault(const struct fault *fault)
{
	struct fault copy = *fault;

	HOLDS(fault->code && *fault->text);
	HOLDS(strcmp(make_printable(copy.text), fault->text) == 0);
}

static bool is_target(struct message *message)
{
	return message->count == 1 && strcmp(message->words[0], message->target) == 0;
}

static void check_quoting(const char *word)
{
	static const struct verb verbs[] = { { "is", "", is_target }, { 0 } };
	struct fault fault = { 0 };
	char *line;
	size_t size;
	FILE *out = open_memstream(&line, &size);

	fputs("is ", out);
	wire_print_word(out, word);
	fclose(out);
	HOLDS(message_run(verbs, line, (void *)word, &fault));
	free(line);
}

static bool read_words(struct message *message)
{
	struct fault fault;
	uint32_t word;
	uint64_t size;

	message_option(message, "groups");
	message_flag(message, "once");
	for (unsigned i = 0; i < message->count; i++) {
		const char *text = message->words[i];

		if (!parse_count(text, "it", &word, &fault))
			check_fault(&fault);
		if (!parse_word(text, &word, &fault))
			check_fault(&fault);
		if (!parse_size(text, &size, &fault))
			check_fault(&fault);
		if (check_name(text, &fault))
			check_quoting(text);
	}
	return message_takes(message, 1, 8);
}

/* False at the first line that is refused. */
static bool take_lines(struct lines *lines, bool at_end, FILE *seen)
{
	static const struct verb verbs[] = { { "run", "WORD...", read_words }, { 0 } };
	struct fault fault;
	char *line;

	while (lines_next(lines, at_end, &line, &fault)) {
		if (!line)
			return true;
		fprintf(seen, "%u %s\n", lines->number, line);
		if (!message_run(verbs, line, NULL, &fault))
			check_fault(&fault);
	}
	check_fault(&fault);
	return false;
}

/* The lines that came out, which the caller frees. */
static char *write_in_pieces(const uint8_t *bytes, size_t size, size_t piece)
{
	struct lines lines = { 0 };
	struct fault fault;
	bool good = true;
	char *text;
	size_t length;
	FILE *seen = open_memstream(&text, &length);

	for (size_t at = 0; good && at < size; at += piece)
		good = lines_add(&lines, bytes + at, MIN(piece, size - at), &fault) &&
		       take_lines(&lines, false, seen);
	if (good)
		take_lines(&lines, true, seen);
	lines_finish(&lines);
	fclose(seen);
	return text;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
	char *whole = write_in_pieces(bytes, size, size);
	char *pieces = write_in_pieces(bytes, size, 4 + size % 7);

	HOLDS(strcmp(whole, pieces) == 0);
	free(pieces);
	free(whole);
	return 0;
}
