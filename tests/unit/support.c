#include "support.h"

#include "util/hash.h"
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct flashemu_chip *open_chip(const char *format, ...)
{
	char keys[2048], text[2100];
	va_list args;

	va_start(args, format);
	vsnprintf(keys, sizeof(keys), format, args);
	va_end(args);
	snprintf(text, sizeof(text), "chips = { chip = { %s }; };", keys);

	struct flashemu_error error;
	struct flashemu_config *config = flashemu_config_from_string(text, &error);
	struct flashemu_chip *chip = config ? flashemu_open(config, NULL, &error) : NULL;

	flashemu_config_free(config);
	if (!chip) {
		fail_msg("%s", error.message);
		abort(); /* fail_msg() does not return, but is not declared so */
	}
	return chip;
}

void control(struct flashemu_chip *chip, const char *format, ...)
{
	char verb[512];
	struct flashemu_error error;
	va_list args;

	va_start(args, format);
	vsnprintf(verb, sizeof(verb), format, args);
	va_end(args);
	if (flashemu_control(chip, verb, NULL, &error))
		fail_msg("%s: %s", verb, error.message);
}

void fill_random(void *buffer, size_t length, uint64_t seed)
{
	const uint64_t key = fe_mix(0x7e57, seed);

	for (size_t i = 0; i < length; i += 8) {
		const uint64_t word = fe_mix(key, i);

		memcpy((uint8_t *)buffer + i, &word, FE_MIN(8, length - i));
	}
}

unsigned int count_differing_bits(const void *a, const void *b, size_t length)
{
	unsigned int bits = 0;

	for (size_t i = 0; i < length; i++) {
		const uint8_t difference = ((const uint8_t *)a)[i] ^ ((const uint8_t *)b)[i];

		if (difference)
			bits += __builtin_popcount(difference);
	}
	return bits;
}

void assert_contains(const char *text, const char *part)
{
	if (!strstr(text, part))
		fail_msg("\"%s\" lacks \"%s\"", text, part);
}

static void note_misuse(const struct flashemu_event *event, void *context)
{
	struct misuse_log *log = context;

	if (event->kind != FLASHEMU_EVENT_MISUSE)
		return;
	log->total++;
	log->by_kind[event->misuse]++;
	snprintf(log->reason, sizeof(log->reason), "%s", event->reason);
}

void watch_misuse(struct flashemu_chip *chip, struct misuse_log *log)
{
	*log = (struct misuse_log){ 0 };
	assert_int_equal(flashemu_observe(chip, note_misuse, log), 0);
}

int enter_scratch(void **state)
{
	char *path = strdup("/tmp/flashemu-test-XXXXXX");

	*state = path;
	return path && mkdtemp(path) ? chdir(path) : -1;
}

static int remove_entry(const char *path, const struct stat *stat, int type, struct FTW *walk)
{
	(void)stat, (void)type, (void)walk;
	return remove(path);
}

int leave_scratch(void **state)
{
	const int status = chdir("/") || nftw(*state, remove_entry, 8, FTW_DEPTH | FTW_PHYS);

	free(*state);
	return status;
}

void write_file(const char *path, const void *bytes, size_t length)
{
	FILE *file = fopen(path, "wb");

	assert_non_null(file);
	assert_int_equal(fwrite(bytes, 1, length, file), length);
	assert_int_equal(fclose(file), 0);
}
