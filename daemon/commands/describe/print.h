/*
 * Writes the config. Text from the input goes only into comments and quoted strings. By now it has
 * no line ends or control characters, so it cannot break out of them.
 */
#ifndef DESCRIBE_PRINT_H
#define DESCRIBE_PRINT_H

#include "commands/describe/settings.h"

struct printer {
	FILE *out;
	struct evidence *evidence;
	struct fe_spec *scratch;
	unsigned int nands, nors, devices, guesses; /* printed so far */
};

/* Prints `label` and `text` as a comment, in lines of up to 100 columns. */
void print_comment(FILE *out, int indent, const char *label, const char *text);

/* Prints one member of `chips`. */
void print_chip(struct printer *printer, const struct settings *settings);

#endif
