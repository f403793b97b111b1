#include "commands/sweep/text.h"
#include "internal/base.h"
#include <string.h>

#define BARE "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789%+,-./:=@_"

/* The length of the first character; 0 if it is a control, not UTF-8, or not allowed in XML. */
static size_t visible_length(const char *bytes, size_t length)
{
	char text[5] = "";

	memcpy(text, bytes, FE_MIN(length, sizeof(text) - 1));

	const uint8_t first = (uint8_t)text[0], second = (uint8_t)text[1];
	const bool control = first < ' ' || first == 0x7f || (first == 0xc2 && second < 0xa0);
	const bool barred = first == 0xef && second == 0xbf && (uint8_t)text[2] >= 0xbe;

	return control || barred ? 0 : fe_utf8_length(text);
}

void text_print(FILE *out, const char *bytes, size_t length)
{
	for (size_t at = 0; at < length;) {
		const bool blank = bytes[at] == '\t' || bytes[at] == '\n';
		const size_t count = blank ? 1 : visible_length(bytes + at, length - at);

		if (count)
			at += fwrite(bytes + at, count, 1, out) ? count : length;
		else
			fprintf(out, "\\x%02x", (uint8_t)bytes[at++]);
	}
}

void text_print_xml(FILE *out, const char *text)
{
	static const char markup[] = "<>&\"";
	static const char *const entities[] = { "&lt;", "&gt;", "&amp;", "&quot;" };

	for (;;) {
		const size_t length = strcspn(text, markup);

		text_print(out, text, length);
		text += length;
		if (!*text)
			return;
		fputs(entities[strchr(markup, *text++) - markup], out);
	}
}

static bool is_visible(const char *text)
{
	for (size_t count; *text; text += count) {
		count = visible_length(text, strnlen(text, 4));
		if (!count)
			return false;
	}
	return true;
}

/* Prints `word` in single quotes. With `escaped`, it adds backslash escapes for printf's %b. */
static void print_quoted(FILE *out, const char *word, bool escaped)
{
	fputc('\'', out);
	for (; *word; word++) {
		const uint8_t byte = (uint8_t)*word;

		if (byte == '\'')
			fputs("'\\''", out);
		else if (!escaped || (byte >= ' ' && byte < 0x7f && byte != '\\'))
			fputc(byte, out);
		else if (byte == '\\' || byte == '\n' || byte == '\t')
			fprintf(out, "\\%c", byte == '\n' ? 'n' : byte == '\t' ? 't' : '\\');
		else
			fprintf(out, "\\0%03o", byte);
	}
	fputc('\'', out);
}

void text_print_shell(FILE *out, const char *word)
{
	if (*word && !word[strspn(word, BARE)]) {
		fputs(word, out);
	} else if (is_visible(word)) {
		print_quoted(out, word, false);
	} else {
		fputs("\"$(printf %b ", out);
		print_quoted(out, word, true);
		fputs(")\"", out);
	}
}
