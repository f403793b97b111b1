/*
 * Prints untrusted bytes as plain text. A check that has read torn flash may print anything, and
 * none of it may act on a terminal, break the XML or run in a shell.
 */
#ifndef SWEEP_TEXT_H
#define SWEEP_TEXT_H

#include <stdio.h>

/* Prints UTF-8 for a terminal. Bytes that are not text look like "\x1b". Keeps tab and newline. */
void text_print(FILE *out, const char *bytes, size_t length);

/* The same for XML, as an element's content or an attribute's value. */
void text_print_xml(FILE *out, const char *text);

/* Quotes `word` for any POSIX shell, on one line. Newlines at its end are lost. */
void text_print_shell(FILE *out, const char *word);

#endif
