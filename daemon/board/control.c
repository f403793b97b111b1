/* Decides which chips a verb goes to. The library implements the verbs. */
#include "board/control.h"
#include "board/board.h"
#include "internal/base.h"
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define BLANKS " \t\r\n"

/* Moves a leading "NAME:" from the verb into `name`. */
static bool take_chip_name(const char **verb, char name[FE_NAME_SIZE])
{
	*verb += strspn(*verb, BLANKS);

	const size_t length = strcspn(*verb, BLANKS ":");

	if ((*verb)[length] != ':' || length >= FE_NAME_SIZE)
		return false;
	snprintf(name, FE_NAME_SIZE, "%.*s", (int)length, *verb);
	*verb += length + 1;
	return true;
}

unsigned int control_flags(const char *text)
{
	char name[FE_NAME_SIZE];
	struct fe_verb verb;

	take_chip_name(&text, name);
	return fe_verb_parse(&verb, text, NULL) ? 0 : verb.flags;
}

static void print_answer(FILE *out, const char *label, const char *answer)
{
	while (*answer) {
		const size_t length = strcspn(answer, "\n");

		if (label)
			fprintf(out, "%s: ", label);
		fprintf(out, "%.*s\n", (int)length, answer);
		answer += length + (answer[length] != '\0');
	}
}

/* A verb on several chips must happen on all or on none, so each chip is checked first. */
static int prepare_chips(struct flashemu_chip *const *chips, size_t count,
			 const struct fe_verb *verb, struct flashemu_error *error)
{
	for (size_t i = 0; i < count; i++) {
		const int status = fe_verb_prepare(verb, chips[i]);

		if (status)
			return fe_fail(error, (enum flashemu_status)status,
				       "no chip was changed: %s", flashemu_last_error(chips[i]));
	}
	return 0;
}

/* With a `label`, each line of the answer and an error start with it. */
static int control_chip(struct flashemu_chip *chip, const char *label, const struct fe_verb *verb,
			FILE *out, struct flashemu_error *error)
{
	char *answer = NULL;
	size_t size;
	FILE *stream = open_memstream(&answer, &size);

	if (!stream)
		return fe_no_memory(error);

	int status = fe_verb_run(verb, chip, stream);

	if (status && error)
		*error = *fe_array_error(chip->array);
	if (fclose(stream) && !status)
		status = fe_no_memory(error);
	if (!status)
		print_answer(out, label, answer);
	else if (label)
		fe_error_prefix(error, "%s", label);
	free(answer);
	return status;
}

static int control_chips(struct board *board, struct flashemu_chip *const *chips, size_t count,
			 const struct fe_verb *verb, FILE *out, struct flashemu_error *error)
{
	/* An operation that takes real time holds the lock until it ends or is cut short. */
	if (verb->flags & FE_VERB_CUTS_POWER)
		for (size_t i = 0; i < count; i++)
			fe_array_interrupt(chips[i]->array);

	board_lock(board);

	const int refusal = count > 1 ? prepare_chips(chips, count, verb, error) : 0;
	int status = refusal;

	/* Go on after a failure, so that one failing disk leaves no other chip powered. */
	for (size_t i = 0; !refusal && i < count; i++) {
		const int result = control_chip(chips[i], count > 1 ? chips[i]->spec->name : NULL,
						verb, out, status ? NULL : error);

		status = status ? status : result;
	}
	board_unlock(board);
	return status;
}

int board_control(struct board *board, const char *name, const char *verb, char **answer,
		  struct flashemu_error *error)
{
	char prefix[FE_NAME_SIZE];
	struct flashemu_chip *chip = NULL;
	struct fe_verb parsed;

	if (take_chip_name(&verb, prefix)) {
		if (name && !fe_same_word(name, prefix))
			return fe_invalid(error, "the verb names chip '%s', but is sent to '%s'",
					  prefix, name);
		name = prefix;
	}
	if (fe_verb_parse(&parsed, verb, error))
		return FLASHEMU_ERR_INVALID;
	if (!name && board->count > 1 && !(parsed.flags & FE_VERB_EVERY_CHIP))
		return fe_invalid(error, "there are %zu chips; name one, as in '%s: %s'",
				  board->count, board->chips[0]->spec->name, verb);
	if (name && !(chip = board_chip(board, name, error)))
		return FLASHEMU_ERR_INVALID;

	size_t size;
	FILE *out = open_memstream(answer, &size);
	if (!out)
		return fe_no_memory(error);

	int status = chip ? control_chips(board, &chip, 1, &parsed, out, error)
			  : control_chips(board, board->chips, board->count, &parsed, out, error);
	if (fclose(out) && !status)
		status = fe_no_memory(error);
	if (status) {
		free(*answer);
		*answer = NULL;
	}
	return status;
}
