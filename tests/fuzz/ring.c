/* Decodes any bytes as the commands of a ring, and encodes the reply to each. */
#include "fuzz.h"
#include "wire/callee.h"
#include "wire/decoder.h"
#include "wire/encoder.h"

/* Two objects of each type, so that a small number is likely to name one. */
static const struct hash *some_objects(void)
{
	enum {
		TYPES = VK_OBJECT_TYPE_COMMAND_POOL + 1
	};
	static struct wire_object objects[2 * TYPES];
	static struct hash index;

	for (size_t i = index.count; i < COUNT_OF(objects); i++) {
		objects[i] = (struct wire_object){
			.key.id = i + 1,
			.handle = &objects[i],
			.type = (i + 1) % TYPES ?: VK_OBJECT_TYPE_SAMPLER_YCBCR_CONVERSION
		};
		HOLDS(hash_add(&index, &objects[i].key));
	}
	return &index;
}

/* What the worker takes for granted of a command that has been decoded. */
static void check_places(const struct wire_decoder *d)
{
	for (size_t i = 0; i < d->seen.count; i++) {
		const struct wire_ref *ref = &d->seen.items[i];

		HOLDS(ref->object && ref->object->type == ref->type);
		HOLDS(memcmp(ref->where, &ref->object->handle, sizeof(void *)) == 0);
	}
	for (size_t i = 0; i < d->made.count; i++) {
		const struct wire_ref *ref = &d->made.items[i];

		HOLDS(ref->id && !hash_find(d->objects, ref->id));
		memset(ref->where, 0, sizeof(void *));
	}
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
	struct wire_decoder d = { 0 };
	struct wire_buffer reply = { 0 };
	union wire_args args;

	for (const uint8_t *at = bytes, *end = bytes + size; at < end; at = d.at) {
		wire_decoder_begin(&d, at, end - at);
		d.objects = some_objects();
		const struct wire_command *command = wire_command(wire_load32(wire_consume(&d, 8)));

		if (!command)
			break;
		args.result = VK_SUCCESS;
		command->get(&d, &args);
		HOLDS(!d.failed || *d.why);
		if (d.failed)
			break;
		HOLDS(d.at > at && d.at <= end && (d.at - at) % 4 == 0);
		check_places(&d);
		command->reply(wire_buffer_begin(&reply), &d, &args);
	}
	wire_buffer_finish(&reply);
	wire_decoder_finish(&d);
	return 0;
}
