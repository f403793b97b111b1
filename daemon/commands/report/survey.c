#include "commands/report/survey.h"

struct survey {
	struct flashemu_chip *chip;
	survey_visitor *visit;
	void *context;
	struct flashemu_error *error;
	bool explained; /* the visitor has filled in `error` */
};

int survey_status(const struct flashemu_chip *chip, int status, struct flashemu_error *error)
{
	if (status < 0)
		*error = *fe_array_error(chip->array);
	return status;
}

static enum block_state state_of(const struct fe_spec *spec, const struct surveyed_block *block)
{
	static const enum block_state by_cause[] = {
		[FE_BAD_FACTORY] = BLOCK_FACTORY_BAD,
		[FE_BAD_WORN] = BLOCK_WORN_OUT,
		[FE_BAD_INJECTED] = BLOCK_INJECTED_BAD,
	};

	if (block->info.bad != FE_NOT_BAD)
		return by_cause[block->info.bad];
	if (block->marked)
		return BLOCK_MARKED_BAD;
	if (block->info.interrupted)
		return BLOCK_INTERRUPTED;
	if (block->info.used_pages == fe_block_pages(spec, block->number))
		return BLOCK_FULL;
	return block->info.used_pages ? BLOCK_PARTIAL : BLOCK_ERASED;
}

static int survey_block(uint32_t number, void *context)
{
	struct survey *survey = context;
	struct flashemu_chip *chip = survey->chip;
	struct surveyed_block block = { .number = number };
	int status = fe_array_block_info(chip->array, number, &block.info);

	if (!status && chip->spec->type == FE_NAND)
		status = fe_array_is_marked(chip->array, number);
	if (status < 0)
		return status;
	block.marked = status;
	block.state = state_of(chip->spec, &block);
	status = survey->visit(&block, survey->context, survey->error);
	survey->explained = status;
	return status;
}

int survey_blocks(struct flashemu_chip *chip, survey_visitor *visit, void *context,
		  struct flashemu_error *error)
{
	struct survey survey = { chip, visit, context, error, false };
	const int status = fe_array_each_block(chip->array, survey_block, &survey);

	return survey.explained ? status : survey_status(chip, status, error);
}
