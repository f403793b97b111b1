/*
 * Writes one self-contained HTML file, from the files in web/ and the data that their scripts draw.
 *
 * The files are built into the program. A failed write shows in ferror(out).
 */
#ifndef REPORT_PAGE_H
#define REPORT_PAGE_H

#include "board/json.h"
#include <stdio.h>

/* Writes web/`name`, with each {{FILE}} replaced by that file, and {{data}} by the JSON. */
void page_write(FILE *out, const char *name, struct json_object *data);

/*
 * A table of whole numbers, written as one flat JSON array. An object for each number would take
 * 30 times the memory.
 */
struct page_numbers {
	FILE *stream;
	char *text;
	size_t length;
	bool empty;
};

void page_numbers_open(struct page_numbers *numbers);
void page_numbers_add(struct page_numbers *numbers, const uint64_t *values, size_t count);

/* Closes the table and makes it a member of `object`. False if memory ran out at any point. */
bool page_numbers_close(struct page_numbers *numbers, struct json_object *object, const char *key);

#endif
