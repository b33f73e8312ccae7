/* Reads whole numbers, sizes and hexadecimal bytes. */
#include "util/digits.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <strings.h>

static int digit_value(char digit)
{
	if (digit >= '0' && digit <= '9')
		return digit - '0';
	digit |= 'a' - 'A';
	return digit >= 'a' && digit <= 'f' ? digit - 'a' + 10 : -1;
}

int read_hex(const char *digits)
{
	int high = digit_value(digits[0]), low = high < 0 ? -1 : digit_value(digits[1]);

	return low < 0 ? -1 : high << 4 | low;
}

bool read_digits(const char *text, size_t length, uint64_t *value)
{
	int base = length > 2 && strncasecmp(text, "0x", 2) == 0 ? 16 : 10;

	errno = 0;
	*value = 0;
	for (size_t i = base == 16 ? 2 : 0; i < length; i++) {
		int digit = digit_value(text[i]);

		if (digit < 0 || digit >= base)
			return false;
		if (__builtin_mul_overflow(*value, base, value) ||
		    __builtin_add_overflow(*value, digit, value)) {
			errno = ERANGE;
			*value = UINT64_MAX;
		}
	}
	return length;
}

bool read_size(const char *text, uint64_t *size)
{
	static const char units[] = "kmgt";
	char *end;
	long double bytes = strtold(text, &end);
	bool plain = isdigit((uint8_t)*text) && end == text + strspn(text, "0123456789.");
	const char *unit = *end ? strchr(units, tolower((uint8_t)*end)) : NULL;

	if (unit) {
		bytes *= (uint64_t)1 << 10 * (unit - units + 1);
		end += strcasecmp(end + 1, "ib") == 0 ? 2 : 1;
	}
	if (!plain || (*end && strcasecmp(end, "b") != 0))
		return false;
	errno = bytes < 0x1p63L ? 0 : ERANGE;
	*size = errno ? UINT64_MAX : (uint64_t)bytes;
	return unit || errno || *size == bytes;
}
