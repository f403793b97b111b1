#include "util/words.h"

#include <string.h>

int fe_words_split(struct fe_words *words, const char *text, struct flashemu_error *error)
{
	const size_t length = strnlen(text, sizeof(words->buffer));
	char *rest = words->buffer, *word;

	if (length == sizeof(words->buffer))
		return fe_invalid(error, "longer than %zu bytes", length - 1);
	memcpy(words->buffer, text, length + 1);

	words->count = 0;
	while ((word = strsep(&rest, " \t\r\n"))) {
		if (!*word)
			continue;
		if (words->count == ARRAY_SIZE(words->list))
			return fe_invalid(error, "more than %zu words", words->count);
		words->list[words->count++] = word;
	}
	return 0;
}

int fe_words_pair(char *word, const char **value, struct flashemu_error *error)
{
	char *equals = strchr(word, '=');

	if (!equals || equals == word || !equals[1])
		return fe_invalid(error, "expected KEY=VALUE with no spaces, not '%s'", word);
	*equals = '\0';
	*value = equals + 1;
	return 0;
}
