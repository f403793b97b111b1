#include "commands/plan/plan.h"
#include "internal/base.h"
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

static bool assigns(const char *argument, const char *name)
{
	const size_t length = strlen(name);

	return !strncmp(argument, name, length) && argument[length] == '=';
}

struct match {
	struct plan_partition *partition;
	size_t length; /* of the name */
	bool ambiguous;
};

/* A partition's name may contain '=', so the longest name that matches wins. */
static struct match find(struct plan *plan, const char *argument, bool by_number)
{
	struct match match = { 0 };

	for (struct plan_chip *chip = plan->chips; chip < plan->chips + plan->count; chip++) {
		for (uint32_t i = 0; i < chip->spec->partition_count; i++) {
			char number[16];
			const char *name = by_number ? number : chip->spec->partitions[i].name;

			snprintf(number, sizeof(number), "mtd%u", chip->spec->first_mtd + i);

			const size_t length = strlen(name);
			if (assigns(argument, name) && length >= match.length)
				match = (struct match){ &chip->partitions[i], length,
							match.partition && length == match.length };
		}
	}
	return match;
}

static int unknown(const struct plan *plan, const char *argument, struct flashemu_error *error)
{
	char name[FE_NAME_SIZE * 2];
	struct fe_suggestion suggestion = { .word = name };

	snprintf(name, sizeof(name), "%.*s", (int)strcspn(argument, "="), argument);
	for (size_t c = 0; c < plan->count; c++)
		for (uint32_t i = 0; i < plan->chips[c].spec->partition_count; i++)
			fe_suggest(&suggestion, plan->chips[c].spec->partitions[i].name);
	return fe_invalid(error, "there is no partition '%s'%s", name, suggestion.hint);
}

static int measure(const char *text, uint64_t *bytes, struct flashemu_error *error)
{
	struct stat file;

	if (!fe_parse_size(text, bytes, error))
		return 0;
	if (stat(text, &file)) {
		if (errno == ENOENT && fe_is_digit(*text) && !strchr(text, '/'))
			fe_error_prefix(error, "no such file, and not a size");
		else
			fe_error_set(error, FLASHEMU_ERR_INVALID,
				     "'%s' is neither a size nor a file: %s", text,
				     strerror(errno));
		return FLASHEMU_ERR_INVALID;
	}
	if (!S_ISREG(file.st_mode))
		return fe_invalid(error, "'%s' is not a regular file; give its size", text);
	*bytes = (uint64_t)file.st_size;
	return 0;
}

int plan_set_payload(struct plan *plan, const char *argument, struct flashemu_error *error)
{
	if (!strchr(argument, '='))
		return fe_invalid(error, "'%s' is not PARTITION=SIZE or PARTITION=FILE", argument);

	struct match match = find(plan, argument, false);

	if (!match.partition)
		match = find(plan, argument, true);
	if (!match.partition)
		return unknown(plan, argument, error);
	if (match.ambiguous)
		return fe_invalid(error, "several partitions are called '%.*s'; name one as mtdN",
				  (int)match.length, argument);
	if (match.partition->has_payload)
		return fe_invalid(error, "partition '%.*s' has a payload already",
				  (int)match.length, argument);
	match.partition->has_payload = true;
	return measure(argument + match.length + 1, &match.partition->payload, error);
}
