#include "util/util.h"

#include <string.h>

#define RUN_SIZE 64

bool fe_all_bytes(const void *bytes, size_t length, uint8_t value)
{
	const uint8_t *p = bytes;

	return !length || (p[0] == value && !memcmp(p, p + 1, length - 1));
}

size_t fe_utf8_length(const char *text)
{
	const uint8_t *p = (const uint8_t *)text;

	if (p[0] < 0x80)
		return 1;
	if (p[0] < 0xc2 || p[0] > 0xf4)
		return 0;

	const size_t length = p[0] < 0xe0 ? 2 : p[0] < 0xf0 ? 3 : 4;
	uint32_t code = p[0] & (0x7fu >> length);

	for (size_t i = 1; i < length; i++) {
		if ((p[i] & 0xc0) != 0x80)
			return 0;
		code = code << 6 | (p[i] & 0x3f);
	}
	if (code < (length == 4 ? 0x10000u : length == 3 ? 0x800u : 0x80u))
		return 0;
	return code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff) ? 0 : length;
}

bool fe_is_printable(const char *text)
{
	for (size_t length; *text; text += length) {
		length = fe_utf8_length(text);
		if (!length || (unsigned char)*text < ' ' || *text == 0x7f)
			return false;
	}
	return true;
}

bool fe_same_word_n(const char *word, const char *text, size_t length)
{
	for (size_t i = 0; i < length; i++) {
		if (!word[i] || fe_lower(word[i]) != fe_lower(text[i]))
			return false;
	}
	return !word[length];
}

bool fe_same_word(const char *a, const char *b)
{
	return fe_same_word_n(a, b, strlen(b));
}

static uint64_t word_difference(const uint8_t *a, const uint8_t *b)
{
	uint64_t x, y;

	memcpy(&x, a, sizeof(x));
	memcpy(&y, b, sizeof(y));
	return x ^ y;
}

/* Differences are rare, so skip equal runs first. Compilers vectorise that comparison. */
uint32_t fe_count_differences(const uint8_t *a, const uint8_t *b, size_t length)
{
	uint32_t count = 0;
	size_t i = 0;

	for (; i + RUN_SIZE <= length; i += RUN_SIZE) {
		uint64_t any = 0;

#pragma GCC unroll 8
		for (size_t k = 0; k < RUN_SIZE; k += sizeof(any))
			any |= word_difference(a + i + k, b + i + k);
		for (size_t k = 0; any && k < RUN_SIZE; k += sizeof(any)) {
			const uint64_t bits = word_difference(a + i + k, b + i + k);

			if (bits)
				count += (uint32_t)__builtin_popcountll(bits);
		}
	}
	for (; i < length; i++) {
		if (a[i] != b[i])
			count += (uint32_t)__builtin_popcount(a[i] ^ b[i]);
	}
	return count;
}
