/* Listing the cuts of a record. */
#include "sweep/points.h"

#include "sweep/list.h"

/*
 * A NOR write of more pages than this is cut only in its first and last page, and in three between.
 */
#define SHORT_WRITE_PAGES 4

static void add_cut(struct fe_cuts *cuts, size_t op, unsigned int phase)
{
	cuts->list[cuts->count++] = (uint64_t)op * FE_PHASES + phase;
}

static void add_operation(struct fe_cuts *cuts, size_t op)
{
	for (unsigned int phase = 0; phase < FE_PHASES; phase++)
		add_cut(cuts, op, phase);
}

static void list_cuts(struct fe_cuts *cuts, const struct fe_record *record, bool every_page)
{
	for (size_t first = 0, pages; first < record->count; first += pages) {
		for (pages = 1; first + pages < record->count; pages++)
			if (!record->ops[first + pages].continues)
				break;

		if (pages <= SHORT_WRITE_PAGES || every_page) {
			for (size_t i = 0; i < pages; i++)
				add_operation(cuts, first + i);
			continue;
		}
		add_operation(cuts, first);
		for (size_t quarter = 1; quarter < 4; quarter++)
			add_cut(cuts, first + (pages - 1) * quarter / 4, FE_PHASE_MIDWAY);
		add_operation(cuts, first + pages - 1);
	}
}

int fe_cuts_choose(struct fe_cuts *cuts, const struct fe_record *record,
		   const struct fe_choice *choice, bool second, uint64_t seed,
		   struct flashemu_error *error)
{
	const uint64_t only = second ? choice->only.second : choice->only.first;
	uint64_t *list =
		fe_reserve(cuts->list, &cuts->capacity, record->count * FE_PHASES, sizeof(*list));

	if (!list)
		return fe_no_memory(error);
	cuts->list = list;
	cuts->count = 0;
	if (only == FE_NO_CUT)
		list_cuts(cuts, record, choice->every_page);
	else if (fe_cut_op(only) < record->count)
		list[cuts->count++] = only;
	else
		return fe_invalid(error, "there is no point %s: the %s made %zu operation%s",
				  fe_point_name(choice->only).text, second ? "check" : "work",
				  record->count, record->count == 1 ? "" : "s");
	cuts->total = cuts->count;
	if (choice->sample)
		fe_cuts_sample(cuts, record, choice->sample, seed);
	return 0;
}
