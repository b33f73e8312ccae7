/* The generated tables of the side that carries commands out. */
#pragma once

#include "wire/commands.gen.h"

enum wire_trait {
	WIRE_RECORDS = 1 << 0, /* a vkCmd command */
	WIRE_DRAWS = 1 << 1,
	WIRE_DISPATCHES = 1 << 2,
	WIRE_DESTROYS = 1 << 3, /* ends the last object that it names */
	WIRE_BLOCKING = 1 << 4,
	WIRE_TRACES = 1 << 5, /* rays */
};

struct wire_command {
	const char *name;
	void (*get)(struct wire_decoder *d, union wire_args *args);
	/* False if the table lacks the function. NULL for a command of gpufs's own. */
	bool (*call)(const struct wire_table *vk, union wire_args *args);
	void (*reply)(struct wire_encoder *e, struct wire_decoder *d, union wire_args *args);
	unsigned traits;
};

extern const struct wire_command wire_commands[WIRE_SLOTS];

static inline const struct wire_command *wire_command(uint32_t number)
{
	bool in_range = number < WIRE_VENUS_SLOTS ||
			(number >= WIRE_OWN_BASE && WIRE_SLOT(number) < WIRE_SLOTS);

	return in_range && wire_commands[WIRE_SLOT(number)].name ? &wire_commands[WIRE_SLOT(number)]
								 : NULL;
}

/* Every name, aliases too, by which a member of struct wire_table may be looked up. */
struct wire_function {
	const char *name; /* NULL ends the list */
	size_t offset;
	bool device;
};

extern const struct wire_function wire_functions[];
