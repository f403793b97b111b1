#include "commands/report/page.h"
#include "internal/base.h"
#include <assert.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

extern const struct fe_embedded page_files[];

static const char *file_text(const char *name, size_t length)
{
	const struct fe_embedded *file = page_files;

	while (file->name && (strlen(file->name) != length || memcmp(file->name, name, length)))
		file++;
	assert(file->name);
	return file->text;
}

/* Escapes '<', '>' and '&', so that the user's text cannot end the enclosing script element. */
static void write_data(FILE *out, struct json_object *data)
{
	for (const char *json = json_line(data); json && *json;) {
		const size_t plain = strcspn(json, "<>&");

		fwrite(json, 1, plain, out);
		json += plain;
		if (*json)
			fprintf(out, "\\u%04x", *json++);
	}
}

static void expand(FILE *out, const char *text, struct json_object *data)
{
	for (const char *open; (open = strstr(text, "{{"));) {
		const char *name = open + 2;
		const size_t length = strcspn(name, "}");

		fwrite(text, 1, (size_t)(open - text), out);
		if (!strncmp(name, "data}}", length + 2))
			write_data(out, data);
		else
			expand(out, file_text(name, length), data);
		text = name + length + 2;
	}
	fputs(text, out);
}

void page_write(FILE *out, const char *name, struct json_object *data)
{
	json_set_text(data, "version", FLASHEMU_VERSION);
	expand(out, file_text(name, strlen(name)), data);
}

void page_numbers_open(struct page_numbers *numbers)
{
	*numbers = (struct page_numbers){ .empty = true };
	numbers->stream = open_memstream(&numbers->text, &numbers->length);
	if (numbers->stream)
		fputc('[', numbers->stream);
}

void page_numbers_add(struct page_numbers *numbers, const uint64_t *values, size_t count)
{
	for (size_t i = 0; numbers->stream && i < count; i++) {
		fprintf(numbers->stream, "%s%" PRIu64, numbers->empty ? "" : ",", values[i]);
		numbers->empty = false;
	}
}

bool page_numbers_close(struct page_numbers *numbers, struct json_object *object, const char *key)
{
	if (!numbers->stream)
		return false;
	fputc(']', numbers->stream);

	const bool failed = ferror(numbers->stream);

	if (fclose(numbers->stream) || failed) {
		free(numbers->text);
		return false;
	}
	json_object_set_serializer(json_set_array(object, key), json_object_userdata_to_json_string,
				   numbers->text, json_object_free_userdata);
	return true;
}
