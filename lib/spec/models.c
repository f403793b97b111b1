/* The models in conf/models, which the build embeds. */
#include "spec/lists.h"
#include "spec/loader.h"
#include "util/embedded.h"
#include "util/suggest.h"
#include <stdlib.h>
#include <string.h>

extern const struct fe_embedded fe_model_files[];

const char *flashemu_model_name(size_t index)
{
	const struct fe_embedded *file = fe_model_files;

	while (file->name && index--)
		file++;
	return file->name;
}

/* Offers each of a model's names as a suggestion, and stops at one that matches. */
static bool has_name(const struct fe_spec *model, struct fe_suggestion *suggestion)
{
	const char *aliases = model->aliases;
	char alias[FE_NAME_SIZE];

	fe_suggest(suggestion, model->model);
	while (fe_list_next(&aliases, alias, sizeof(alias), NULL) > 0) {
		if (fe_same_word(alias, suggestion->word))
			return true;
		fe_suggest(suggestion, alias);
	}
	return false;
}

static const struct fe_embedded *find_alias(const char *name, struct flashemu_error *error)
{
	struct fe_suggestion suggestion = { .word = name };
	struct fe_spec *model = malloc(sizeof(*model));
	const struct fe_embedded *file = fe_model_files;

	if (!model) {
		(void)fe_no_memory(error);
		return NULL;
	}
	for (; file->name; file++) {
		memset(model, 0, sizeof(*model));
		if (!fe_load_model_file(model, file->name, file->text, NULL) &&
		    has_name(model, &suggestion))
			break;
	}
	free(model);
	if (file->name)
		return file;
	(void)fe_invalid(error,
			 "unknown model '%.64s'; did you mean '%s'? `flashemu chips` lists them",
			 name, suggestion.nearest);
	return NULL;
}

int fe_load_model(struct fe_spec *spec, const char *name, struct flashemu_error *error)
{
	const struct fe_embedded *file = fe_model_files;

	while (file->name && !fe_same_word(file->name, name))
		file++;
	if (!file->name)
		file = find_alias(name, error);
	return file ? fe_load_model_file(spec, file->name, file->text, error)
		    : FLASHEMU_ERR_INVALID;
}
