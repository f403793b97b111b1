#include "commands/report/report.h"
#include "board/status.h"
#include "commands/report/health.h"
#include "commands/report/page.h"
#include "commands/report/wearing.h"
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* A row of the block table stands for a run of identical blocks. web/blocks.js reads it. */
enum column {
	COLUMN_FIRST,
	COLUMN_COUNT,
	COLUMN_STATE,
	COLUMN_FLAGS,
	COLUMN_CYCLES,
	COLUMN_READS,
	COLUMN_USED_PAGES,
	COLUMN_FLIPS,
	COLUMN_LOST_PAGES,
	COLUMNS,
};

enum block_flag {
	FLAG_MARKED = 1,
	FLAG_LOCKED = 2,
	FLAG_UNCHECKED = 4,
};

#define BLOCKS_BETWEEN_POLLS 64

struct table {
	const struct job_call *call;
	struct page_numbers numbers;
	uint64_t row[COLUMNS]; /* the latest row, which may still grow */
	uint32_t visited;
	struct health health;
};

static void end_row(struct table *table)
{
	if (table->row[COLUMN_COUNT])
		page_numbers_add(&table->numbers, table->row, COLUMNS);
}

static int add_block(const struct surveyed_block *block, void *context,
		     struct flashemu_error *error)
{
	struct table *table = context;
	struct block_health health;

	if (++table->visited % BLOCKS_BETWEEN_POLLS == 0 && job_cancelled(table->call))
		return fe_fail(error, FLASHEMU_ERR_HOST, "interrupted");
	if (health_check(&table->health, block, &health, error))
		return error->status;

	const uint64_t row[COLUMNS] = {
		[COLUMN_FIRST] = block->number,
		[COLUMN_COUNT] = 1,
		[COLUMN_STATE] = block->state,
		[COLUMN_FLAGS] = (block->marked ? FLAG_MARKED : 0u) |
				 (block->info.locked ? FLAG_LOCKED : 0u) |
				 (health.checked ? 0u : FLAG_UNCHECKED),
		[COLUMN_CYCLES] = block->info.cycles,
		[COLUMN_READS] = block->info.reads,
		[COLUMN_USED_PAGES] = block->info.used_pages,
		[COLUMN_FLIPS] = health.flips,
		[COLUMN_LOST_PAGES] = health.lost_pages,
	};

	if (table->row[COLUMN_FIRST] + table->row[COLUMN_COUNT] == block->number &&
	    !memcmp(&table->row[COLUMN_STATE], &row[COLUMN_STATE],
		    (COLUMNS - COLUMN_STATE) * sizeof(row[0]))) {
		table->row[COLUMN_COUNT]++;
	} else {
		end_row(table);
		memcpy(table->row, row, sizeof(row));
	}
	return 0;
}

static void add_forecast(struct json_object *object, const struct health *health)
{
	struct json_object *forecast = json_set_object(object, "forecast");
	struct json_object *list = json_set_array(forecast, "lives");

	json_set_bool(forecast, "ages", health->chip->spec->retention.rber > 0);
	json_set_integer(forecast, "data_pages", health->data_pages);
	json_set_integer(forecast, "lost_pages", health->lost_pages);
	json_set_real(forecast, "horizon", HEALTH_HORIZON);
	for (size_t i = 0; i < HEALTH_FORECASTS; i++) {
		const struct health_forecast first_loss = health_forecast(health, i);
		struct json_object *life = json_append_object(list);

		json_set_real(life, "celsius", first_loss.celsius);
		json_set_real(life, "seconds", first_loss.seconds);
		json_set_integer(life, "block", first_loss.block);
		json_set_integer(life, "page", first_loss.page);
	}
}

static int add_blocks(struct json_object *object, const struct job_call *call,
		      struct flashemu_chip *chip, struct flashemu_error *error)
{
	struct table *table = calloc(1, sizeof(*table));

	if (!table)
		return fe_no_memory(error);
	table->call = call;
	health_start(&table->health, chip);
	page_numbers_open(&table->numbers);

	int status = survey_blocks(chip, add_block, table, error);

	end_row(table);
	if (!page_numbers_close(&table->numbers, object, "block_table") && !status)
		status = fe_no_memory(error);
	add_forecast(object, &table->health);
	free(table);
	return status;
}

static int add_log(struct json_object *list, struct flashemu_chip *chip, enum fe_log log,
		   struct flashemu_error *error)
{
	struct fe_log_entry entry;
	int status;

	for (size_t i = 0; (status = fe_array_log_entry(chip->array, log, i, &entry)) > 0; i++) {
		struct json_object *object = json_append_object(list);

		json_set_integer(object, "number", entry.number);
		json_set_real(object, "time", entry.time);
		json_set_integer(object, "block", entry.block);
		json_set_integer(object, "page", entry.page);
		json_set_text(object, "kind", entry.kind);
		json_set_text(object, "process", entry.process);
		json_set_text(object, "text", entry.text);
	}
	return survey_status(chip, status, error);
}

static int add_wearing(struct json_object *list, struct flashemu_chip *chip,
		       struct flashemu_error *error)
{
	struct wearing wearing;
	const int status = wearing_find(chip, &wearing, error);

	for (uint32_t i = 0; i < wearing.count; i++) {
		struct json_object *object = json_append_object(list);

		json_set_integer(object, "block", wearing.blocks[i].number);
		json_set_integer(object, "erases_left", wearing.blocks[i].erases_left);
	}
	return status;
}

/* Adds what `info --json` lacks to its description of a chip. */
static int add_details(struct json_object *object, struct flashemu_chip *chip,
		       struct flashemu_error *error)
{
	const struct fe_spec *spec = chip->spec;
	struct json_object *regions = json_set_array(object, "regions");
	char seed[24];

	/* The report may be shared, and the image's path could reveal something private. */
	json_object_object_del(object, "image");
	/* A number in JavaScript would lose a seed's last digits. */
	snprintf(seed, sizeof(seed), "%" PRIu64, spec->seed);
	json_set_text(object, "seed", seed);
	json_set_integer(object, "base_cycles", fe_array_totals(chip->array).base_cycles);
	json_set_integer(object, "bitflip_threshold", spec->ecc.bitflip_threshold);
	for (uint32_t i = 0; i < spec->regions.count; i++) {
		struct json_object *region = json_append_object(regions);

		json_set_integer(region, "offset", spec->regions.list[i].offset);
		json_set_integer(region, "first", spec->regions.list[i].first_block);
		json_set_integer(region, "block_size", spec->regions.list[i].block_size);
	}
	if (add_wearing(json_set_array(object, "wearing"), chip, error) ||
	    add_log(json_set_array(object, "fault_log"), chip, FE_LOG_FAULTS, error) ||
	    add_log(json_set_array(object, "misuse_log"), chip, FE_LOG_MISUSE, error))
		return error->status;
	return 0;
}

static void merge(struct json_object *to, struct json_object *from)
{
	json_object_object_foreach(from, key, value)
		json_object_object_add(to, key, json_object_get(value));
}

static int write_page(FILE *out, const struct job_call *call, struct flashemu_chip *const *chips,
		      struct json_object *tables, struct flashemu_error *error)
{
	struct json_object *data = status_describe(call->board, call->chip, error);

	if (!data)
		return error->status;

	struct json_object *list = json_object_object_get(data, "chips");
	int status = 0;

	for (size_t i = 0; !status && i < json_object_array_length(list); i++) {
		struct json_object *object = json_object_array_get_idx(list, i);

		status = add_details(object, chips[i], error);
		merge(object, json_object_array_get_idx(tables, i));
	}
	if (!status)
		page_write(out, "report.html", data);
	json_object_put(data);
	return status;
}

int report_write(FILE *out, const struct job_call *call, struct flashemu_error *error)
{
	struct flashemu_chip *const *chips = call->chip ? &call->chip : call->board->chips;
	const size_t count = call->chip ? 1 : call->board->count;
	struct json_object *tables = json_object_new_array();
	int status = 0;

	/* This comes first because it reads the image in order, which a disk does fastest. */
	for (size_t i = 0; !status && i < count; i++)
		status = add_blocks(json_append_object(tables), call, chips[i], error);
	if (!status)
		status = write_page(out, call, chips, tables, error);
	json_object_put(tables);
	return status;
}
