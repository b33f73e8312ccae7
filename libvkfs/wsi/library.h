/* Loads a window system's library when a program first needs it, so that libvkfs links none. */
#pragma once

#include "wire/wire.h"

struct symbol {
	const char *name;
	void *pointer_at;
};

/* For lists of symbols: a pointer `dl_NAME` of the right type, and its row. */
#define SYMBOL_POINTER(name) static typeof(name) *dl_##name;
#define SYMBOL_ROW(name) { #name, &dl_##name },
#define LIBRARY_LOAD(file, LIST) library_load(file, (struct symbol[]){ LIST(SYMBOL_ROW){ 0 } })

/* Whether the library has them all. It is never unloaded: the display keeps pointers into it. */
bool library_load(const char *file, const struct symbol *symbols);
