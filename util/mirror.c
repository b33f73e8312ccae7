/* Carries changed bytes from one copy of mapped memory to another. */
#include "util/mirror.h"

#include <string.h>

#include "util/base.h"

#define BLOCK 4096

static void mirror_bytes(const uint8_t *now, const uint8_t *shadow, uint8_t *to, size_t size)
{
	for (size_t i = 0; i < size; i++)
		if (now[i] != shadow[i])
			to[i] = now[i];
}

static bool has_zero_byte(uint64_t word)
{
	return (word - 0x0101010101010101) & ~word & 0x8080808080808080;
}

/*
 * Reads `from` once, as its owner may be writing: the shadow must hold just what was sent. A byte
 * that did not change is not written, as the other side may be writing that one.
 */
static void mirror_block(const uint8_t *from, uint8_t *shadow, uint8_t *to, size_t size)
{
	uint8_t now[BLOCK];
	size_t at = 0;

	memcpy(now, from, size);
	for (; at + 8 <= size; at += 8) {
		uint64_t fresh, old;

		memcpy(&fresh, now + at, 8);
		memcpy(&old, shadow + at, 8);
		if (!has_zero_byte(fresh ^ old))
			memcpy(to + at, &fresh, 8);
		else if (fresh != old)
			mirror_bytes(now + at, shadow + at, to + at, 8);
	}
	mirror_bytes(now + at, shadow + at, to + at, size - at);
	memcpy(shadow, now, size);
}

void mirror_changes(const uint8_t *from, uint8_t *shadow, uint8_t *to, size_t size)
{
	for (size_t at = 0; at < size; at += BLOCK) {
		size_t step = MIN(size - at, BLOCK);

		if (memcmp(from + at, shadow + at, step) != 0)
			mirror_block(from + at, shadow + at, to + at, step);
	}
}
