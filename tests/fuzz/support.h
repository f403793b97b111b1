/* What the fuzz targets share. scripts/fuzz runs them, each in a scratch folder of its own. */
#ifndef FUZZ_SUPPORT_H
#define FUZZ_SUPPORT_H

#include "chip/chip.h"
#include "spec/config.h"
#include <flashemu/flashemu.h>
#include <flashemu/nand.h>
#include <flashemu/nor.h>
#include <flashemu/spi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#define CHECK(condition) ((condition) ? (void)0 : check_failed(#condition, __FILE__, __LINE__))

_Noreturn void check_failed(const char *condition, const char *file, int line);

/* A refusal must come with one printable line. */
void check_message(const struct flashemu_error *error);

/* A call on a sound image gives nothing but what a chip can report. */
void check_chip_status(int status);

/* The bytes not yet taken. Past their end come zeros. */
struct input {
	const uint8_t *data;
	size_t size;
};

uint8_t take_byte(struct input *input);
uint16_t take_word(struct input *input); /* little-endian */
void take_bytes(struct input *input, void *bytes, size_t length);
/* Up to a NUL or the end. Free it. */
char *take_text(struct input *input);

/* A length from one byte: itself below F0h, and from there on around the size of a page or two. */
#define MAX_LENGTH 8192
size_t take_length(struct input *input);

/* Makes a new folder the current one, once, and removes it at exit. */
void enter_scratch(void);

#define TINY_NAND "type = \"nand\"; page_size = 512; pages_per_block = 4; blocks = 8;"

/* The keys of a chip's config group, and the config once it has been read. */
struct recipe {
	const char *keys;
	struct flashemu_config *config;
};

/* A new chip in memory, by the recipe that the next byte picks. */
struct flashemu_chip *take_chip(struct input *input, struct recipe *recipes, size_t count);

/* Runs the control verb that the next byte picks: a fault, a power cut, a snapshot... */
void take_event(struct input *input, struct flashemu_chip *chip);

/* Whether the chip can be opened and used in a few milliseconds. */
bool is_small(const struct fe_spec *spec);

/* Inspects, reads, erases and programs a few blocks. Returns the last failure of the image, or 0.
 */
int exercise(struct flashemu_chip *chip);

#endif
