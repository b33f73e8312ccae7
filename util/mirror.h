/*
 * Keeps a client's copy of mapped memory and the device's equal, while both change. A third copy,
 * the shadow, holds what both last agreed on, so that only bytes which changed are carried over.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

enum mirror_way {
	MIRROR_TO_DEVICE,
	MIRROR_TO_CLIENT,
};

/* Copies the bytes in which `from` differs from `shadow` to `shadow` and `to`, and no others. */
void mirror_changes(const uint8_t *from, uint8_t *shadow, uint8_t *to, size_t size);
