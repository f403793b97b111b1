/* The one table of control verbs, and the verbs that manage rules, power and snapshots. */
#include "chip/verbs.h"

#include "array/inject.h"
#include "array/inspect.h"
#include "util/suggest.h"
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define SPACE " \t\r\n"

int fe_verb_usage(const struct fe_verb_call *call, const char *problem)
{
	return fe_invalid(call->error, "%s; usage: %s", problem, call->verb->usage);
}

/* Whether the verb is followed by `word` and `more` further words. */
static bool says(const struct fe_words *words, const char *word, size_t more)
{
	return words->count == 2 + more && fe_same_word(words->list[1], word);
}

static int verb_fault(struct fe_verb_call *call)
{
	struct fe_array *array = call->chip->array;
	const struct fe_rule_state *state;
	struct fe_rule rule;

	if (call->words.count == 1)
		return fe_verb_usage(call, "the rule is missing");
	if (says(&call->words, "clear", 0)) {
		fe_array_clear_rules(array);
		return 0;
	}
	if (says(&call->words, "list", 0)) {
		for (size_t i = 0; (state = fe_array_rule(array, i)); i++)
			fprintf(call->answer, "%s  # matched %" PRIu64 ", fired %" PRIu64 "\n",
				fe_rule_format(&state->rule).text, state->matched, state->fired);
		return 0;
	}
	if (fe_rule_parse(call->rest, &rule, call->error) ||
	    fe_rule_check(&rule, call->chip->spec, call->error))
		return FLASHEMU_ERR_INVALID;
	return fe_array_add_rule(array, &rule);
}

static int verb_power(struct fe_verb_call *call)
{
	const bool on = says(&call->words, "on", 0), off = says(&call->words, "off", 0);

	if (!on && !off && !says(&call->words, "cycle", 0))
		return fe_verb_usage(call, "expected off, on or cycle");

	const int status = on ? 0 : fe_array_power_off(call->chip->array);

	if (!off)
		fe_array_power_on(call->chip->array);
	return status;
}

static int verb_snapshot(struct fe_verb_call *call)
{
	const struct fe_words *words = &call->words;
	struct fe_image *image = call->chip->image;
	const char *name;

	if (says(words, "list", 0)) {
		for (size_t i = 0; (name = fe_image_snapshot_name(image, i)); i++)
			fprintf(call->answer, "%s\n", name);
		return 0;
	}
	if (says(words, "save", 1))
		return fe_image_snapshot_save(image, words->list[2], call->error);
	if (says(words, "delete", 1))
		return fe_image_snapshot_delete(image, words->list[2], call->error);
	if (!says(words, "restore", 1))
		return fe_verb_usage(call, "expected save, restore or delete with a name, or list");

	const int status = fe_image_snapshot_restore(image, words->list[2], call->error);

	return status ? status : fe_array_reload(call->chip->array);
}

static const struct verb {
	struct fe_verb_info info;
	int (*run)(struct fe_verb_call *call);
} verbs[] = {
	{ { "age", "age DURATION [temp=CELSIUS]", "let time pass" }, fe_verb_age },
	{ { "wear", "wear CYCLES [block=N[-M]]", "add program/erase cycles" }, fe_verb_wear },
	{ { "disturb", "disturb READS block=N[-M] [page=N]",
	    "as if the page had been read so often" },
	  fe_verb_disturb },
	{ { "flip", "flip block=N page=N [count=N] [step=N] | [byte=N bit=N]",
	    "invert bits within one ECC step, or one bit" },
	  fe_verb_flip },
	{ { "bad", "bad block=N[-M]", "the block fails from now on, unmarked" }, fe_verb_bad },
	{ { "stuck", "stuck block=N page=N byte=N bit=N [value=0|1]",
	    "the bit keeps one value for good" },
	  fe_verb_stuck },
	{ { "over_program", "over_program block=N byte=N bit=N",
	    "the bit reads 0 on every page until the erase" },
	  fe_verb_over_program },
	{ { "fault", "fault RULE | list | clear", "add, show or remove fault rules" }, verb_fault },
	{ { "power", "power off | on | cycle", "switch the power" }, verb_power },
	{ { "snapshot", "snapshot save | restore | delete NAME | list",
	    "keep the whole state, or go back to it" },
	  verb_snapshot },
};

const struct fe_verb_info *fe_verb(size_t index)
{
	return index < ARRAY_SIZE(verbs) ? &verbs[index].info : NULL;
}

static bool split_as(struct fe_words *words, const char *text, const char *name)
{
	return !fe_words_split(words, text, NULL) && words->count > 1 &&
	       fe_same_word(words->list[0], name);
}

bool fe_verb_is_volatile(const char *verb)
{
	struct fe_words words;

	if (split_as(&words, verb, "fault"))
		return !says(&words, "list", 0) && !says(&words, "clear", 0);
	return split_as(&words, verb, "power") && says(&words, "off", 0);
}

bool fe_verb_cuts_power(const char *verb)
{
	struct fe_words words;

	return split_as(&words, verb, "power") &&
	       (says(&words, "off", 0) || says(&words, "cycle", 0));
}

static int run_verb(struct fe_verb_call *call, const char *text)
{
	if (fe_words_split(&call->words, text, call->error)) {
		fe_error_prefix(call->error, "the verb");
		return FLASHEMU_ERR_INVALID;
	}
	if (!call->words.count)
		return fe_invalid(call->error, "the verb is missing; try 'age 10y'");

	struct fe_suggestion suggestion = { .word = call->words.list[0] };

	call->rest = text + strspn(text, SPACE) + strlen(suggestion.word);
	call->rest += strspn(call->rest, SPACE);
	for (const struct verb *verb = verbs; verb < verbs + ARRAY_SIZE(verbs); verb++) {
		fe_suggest(&suggestion, verb->info.name);
		if (!fe_same_word(verb->info.name, suggestion.word))
			continue;
		call->verb = &verb->info;

		const int status = verb->run(call);

		if (status == FLASHEMU_ERR_INVALID)
			fe_error_prefix(call->error, "%s", verb->info.name);
		return status;
	}
	return fe_invalid(call->error, "unknown verb '%.64s'%s", suggestion.word, suggestion.hint);
}

int flashemu_control(struct flashemu_chip *chip, const char *verb, char **answer,
		     struct flashemu_error *error)
{
	char *text = NULL;
	size_t length;
	struct fe_verb_call call = { .chip = chip,
				     .answer = open_memstream(&text, &length),
				     .error = fe_array_error(chip->array) };
	int status = call.answer ? run_verb(&call, verb) : fe_no_memory(call.error);

	if (call.answer && fclose(call.answer) && !status)
		status = fe_no_memory(call.error);
	if (status && error)
		*error = *call.error;
	if (answer)
		*answer = status ? NULL : text;
	if (status || !answer)
		free(text);
	return status;
}
