/* Reads whole numbers, sizes and hexadecimal bytes. */
#pragma once

#include "util/base.h"

/* Decimal, even with a leading zero, or hexadecimal. Sets errno to ERANGE past 64 bits, else 0. */
bool read_digits(const char *text, size_t length, uint64_t *value);
/* Bytes, as 4096, 64M, 64MiB or 1.5g. Sets errno likewise, past 63 bits. */
bool read_size(const char *text, uint64_t *size);
/* The byte that two hexadecimal digits stand for, or -1. */
int read_hex(const char *digits);
