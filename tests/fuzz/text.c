/* Parses any line as a Vulkan command. What is taken must print as text that says the same. */
#include "fuzz.h"
#include "wire/decoder.h"
#include "wire/text/parse.h"
#include "wire/text/print.h"

static bool take_object(struct wire_parser *parser, const char *word, const struct wire_type *type,
			uint64_t *id)
{
	*id = word ? strtoull(word, NULL, 10) | 1 : 1;
	return true;
}

static bool take_file(struct wire_parser *parser, const char *path, const void **bytes,
		      size_t *size)
{
	*bytes = path;
	*size = strlen(path);
	return true;
}

static void print_object(struct wire_printer *printer, uint64_t id, VkObjectType type, bool is_new)
{
	fprintf(printer->out, "%lu", id);
}

/* The line as the printer has it, which the caller frees; NULL if it is refused. */
static char *restate(const char *line, struct wire_parser *parser)
{
	struct wire_buffer encoded = { 0 };
	struct wire_decoder decoder = { 0 };
	char *text = NULL;
	size_t size;

	if (wire_parse_command(parser, line, &encoded)) {
		struct wire_printer printer = { open_memstream(&text, &size), print_object };

		wire_decoder_begin(&decoder, encoded.bytes, wire_buffer_size(&encoded));
		wire_print_command(&printer, &decoder);
		fclose(printer.out);
		HOLDS(!decoder.failed || strstr(decoder.why, "deep"));
		HOLDS(!strchr(text, '\n'));
		HOLDS(decoder.at == decoder.end);
	} else {
		HOLDS(parser->code && *parser->why);
	}
	wire_buffer_finish(&encoded);
	if (decoder.failed)
		free(text);
	return decoder.failed ? NULL : text;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
	struct wire_parser parser = { take_object, take_file };
	char *line = strndup((const char *)bytes, size), *once = restate(line, &parser);
	char *twice = once ? restate(once, &parser) : NULL;

	/* The printer writes the brackets that a person may leave out, so its text lies deeper. */
	HOLDS(!once || (twice ? strcmp(once, twice) == 0 : strstr(parser.why, "deep") != NULL));
	free(twice);
	free(once);
	free(line);
	return 0;
}
