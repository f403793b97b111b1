#include "commands/plan/plan.h"
#include "internal/chip.h"

static struct chance_chip worst_chip(const struct fe_spec *spec)
{
	return (struct chance_chip){ spec->blocks, fe_spec_max_bad(spec) };
}

/* The blocks that `bytes` take. Those past the chip's end count as the size of its last block. */
static uint64_t blocks_for(const struct fe_spec *spec, const struct fe_partition *partition,
			   uint64_t bytes)
{
	const uint64_t room = spec->size - partition->offset;

	if (!bytes)
		return 0;
	if (bytes <= room)
		return fe_block_at(spec, partition->offset + bytes - 1) - partition->first_block +
		       1;
	return spec->blocks - partition->first_block + 1 +
	       (bytes - room - 1) / fe_block_size(spec, spec->blocks - 1);
}

uint64_t plan_target_size(const struct plan_chip *chip, size_t partition)
{
	const struct fe_spec *spec = chip->spec;
	const uint32_t first = spec->partitions[partition].first_block;
	const uint32_t blocks = chip->partitions[partition].target_blocks;
	const uint32_t on_chip = FE_MIN(blocks, spec->blocks - 1 - first);

	return fe_block_offset(spec, first + on_chip) - fe_block_offset(spec, first) +
	       (uint64_t)(blocks - on_chip) * fe_block_size(spec, spec->blocks - 1);
}

/* A partition whose size is being chosen. */
struct sizing {
	struct chance_chip chip;
	struct chance_run run;
	uint32_t payload, most; /* usable blocks */
	uint32_t reserved;	/* its other blocks, which hold the bad block table */
	double chance;
	uint32_t *result;
};

static void resize(struct sizing *sizing, uint32_t blocks)
{
	*sizing->result = blocks + sizing->reserved;
	sizing->run.blocks = blocks;
	sizing->run.spare = blocks - sizing->payload;
	sizing->chance = chance_of_overflow(sizing->chip, sizing->run);
}

/*
 * Finds the smallest size with which this partition alone meets the target and has the spare blocks
 * that the notice asks for. Returns false if there is none.
 */
static bool size_alone(struct sizing *sizing, bool nand, double target)
{
	const bool just_block_0 = sizing->run.first == 0 && sizing->payload == 1;
	uint32_t low = sizing->payload + (nand && !just_block_0 ? PLAN_MIN_SPARE : 0);
	uint32_t high = sizing->most;

	if (low > high)
		return false;
	while (low < high) {
		resize(sizing, low + (high - low) / 2);
		if (sizing->chance <= target)
			high = sizing->run.blocks;
		else
			low = sizing->run.blocks + 1;
	}
	resize(sizing, low);
	if (sizing->chance > target)
		*sizing->result = 0;
	return *sizing->result;
}

/* Gives the riskiest partition one block more until the chances add up to the target or less. */
static void size_together(struct sizing *sizings, size_t count, double target)
{
	for (;;) {
		struct sizing *riskiest = NULL;
		double sum = 0;

		for (struct sizing *each = sizings; each < sizings + count; each++) {
			sum += each->chance;
			if (each->chance > 0 && each->run.blocks < each->most &&
			    (!riskiest || each->chance > riskiest->chance))
				riskiest = each;
		}
		if (sum <= target || !riskiest)
			return;
		resize(riskiest, riskiest->run.blocks + 1);
	}
}

static void choose_sizes(struct plan *plan)
{
	struct sizing sizings[FE_MAX_CHIPS * FE_MAX_PARTITIONS];
	size_t count = 0;

	for (struct plan_chip *chip = plan->chips; chip < plan->chips + plan->count; chip++) {
		const struct fe_spec *spec = chip->spec;

		for (uint32_t i = 0; i < spec->partition_count; i++) {
			struct plan_partition *partition = &chip->partitions[i];
			const uint32_t first = spec->partitions[i].first_block;

			partition->target_blocks = 0;
			if (!partition->payload_blocks || partition->payload_blocks > spec->blocks)
				continue;
			sizings[count] = (struct sizing){
				.chip = worst_chip(spec),
				.run.first = first,
				.payload = (uint32_t)partition->payload_blocks,
				.most = spec->blocks - spec->bbt_blocks - (first != 0),
				.reserved = partition->reserved,
				.result = &partition->target_blocks,
			};
			count += size_alone(&sizings[count], spec->type == FE_NAND,
					    plan->ppm / MILLION);
		}
	}
	size_together(sizings, count, plan->ppm / MILLION);
}

static bool evaluate_chip(struct plan_chip *chip, struct chance *chance)
{
	const struct fe_spec *spec = chip->spec;
	struct chance_run runs[FE_MAX_PARTITIONS];

	for (uint32_t i = 0; i < spec->partition_count; i++) {
		const struct fe_partition *place = &spec->partitions[i];
		struct plan_partition *partition = &chip->partitions[i];

		partition->reserved = fe_reserved_blocks(spec, place->first_block,
							 place->first_block + place->blocks);
		partition->payload_blocks = blocks_for(spec, place, partition->payload);

		const uint32_t usable = place->blocks - partition->reserved;

		partition->spare = usable - (int64_t)partition->payload_blocks;
		runs[i] = (struct chance_run){ place->first_block, usable, partition->spare };
		partition->chance = chance_of_overflow(worst_chip(spec), runs[i]);
	}
	return chance_of_any_overflow(worst_chip(spec), runs, spec->partition_count, chance);
}

int plan_evaluate(struct plan *plan, struct flashemu_error *error)
{
	plan->chance = (struct chance){ .value = 0, .exact = true };
	for (size_t i = 0; i < plan->count; i++) {
		struct chance chance;

		if (!evaluate_chip(&plan->chips[i], &chance))
			return fe_no_memory(error);
		plan->chance.value += (1 - plan->chance.value) * chance.value;
		plan->chance.exact &= chance.exact;
	}
	choose_sizes(plan);
	return 0;
}
