/* Prints commands and their replies as text, with the words that name their objects. */
#include "gpufs/worker/text/reference.h"

#include "wire/encoder.h"

static struct path by_number(VkObjectType type, uint64_t id)
{
	struct path path;

	snprintf(path.text, sizeof(path.text), "%s/%s%lu", class_of(type)->word,
		 id >= OWN_IDS ? "_" : "", id % OWN_IDS);
	return path;
}

struct path reference_of(const struct object *object)
{
	return object_is_listed(object) ? path_of(object)
					: by_number(object->wire.type, object_id(object));
}

void reference_print(struct wire_printer *printer, uint64_t id, VkObjectType type, bool is_new)
{
	const struct object *object = object_find(id);

	if (object || is_new)
		wire_print_word(printer->out,
				(object ? reference_of(object) : by_number(type, id)).text);
	else
		fputs("destroyed", printer->out);
}

static void print_folded(FILE *out, const char *line, size_t length)
{
	while (length > LINE_BYTES_MAX) {
		size_t piece = TEXT_FOLD_BYTES;

		/* Never inside an escape. A run of backslashes alone is made of whole pairs. */
		while (piece && line[piece - 1] == '\\')
			piece--;
		piece = piece ?: TEXT_FOLD_BYTES;
		fwrite(line, 1, piece, out);
		fputs("\\\n", out);
		line += piece;
		length -= piece;
	}
	fwrite(line, 1, length, out);
	fputc('\n', out);
}

void text_print_commands(struct wire_printer *printer, const void *bytes, size_t size)
{
	struct wire_decoder decoder = { 0 };
	FILE *out = printer->out;
	long start = ftell(out);
	char *line;
	size_t length;

	printer->out = must_have(open_memstream(&line, &length));
	wire_decoder_begin(&decoder, bytes, size);
	while (decoder.at < decoder.end && ftell(out) - start <= (long)PROTOCOL_DATA_MAX) {
		rewind(printer->out);
		wire_print_command(printer, &decoder);
		fflush(printer->out);
		print_folded(out, line, length);
	}
	fclose(printer->out);
	free(line);
	printer->out = out;
}

bool call_is_query(const struct call *call)
{
	const char *name = call->command->name;

	return !call->decoder.made.count && (strncmp(name, "vkGet", strlen("vkGet")) == 0 ||
					     strncmp(name, "vkEnum", strlen("vkEnum")) == 0);
}

void call_print_reply(FILE *out, struct call *call)
{
	struct wire_buffer encoded = { 0 };
	struct wire_decoder decoder = { 0 };

	call->command->reply(wire_buffer_begin(&encoded), &call->decoder, &call->args);
	wire_decoder_begin(&decoder, encoded.bytes, wire_buffer_size(&encoded));
	wire_print_reply(&(struct wire_printer){ .out = out, .object = reference_print }, &decoder);
	wire_buffer_finish(&encoded);
}
