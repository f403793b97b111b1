#include "cli/map.h"
#include "commands/report/survey.h"
#include "internal/base.h"
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>

#define DEFAULT_WIDTH 80
#define MIN_WIDTH     20
#define MAX_WIDTH     1000
#define MAX_ROWS      32 /* above this, a character stands for several blocks */
#define ROW_MULTIPLE  8
#define FACTORY_SHARE 16 /* factory bad blocks show where at least 1 block in this many is one */

/*
 * Each state has its own symbol, so the map works without colour. The colours are SGR codes, and
 * avoid red and green for the colour-blind.
 */
static const struct {
	char symbol;
	const char *colour, *label;
} states[BLOCK_STATES] = {
	[BLOCK_ERASED] = { '.', "2", "erased" },
	[BLOCK_PARTIAL] = { '+', "36", "part written" },
	[BLOCK_FULL] = { '#', "34", "written" },
	[BLOCK_FACTORY_BAD] = { 'F', "33", "factory bad" },
	[BLOCK_INTERRUPTED] = { '~', "1;35", "interrupted" },
	[BLOCK_MARKED_BAD] = { 'M', "7;33", "marked bad" },
	[BLOCK_INJECTED_BAD] = { 'X', "7;33", "injected bad" },
	[BLOCK_WORN_OUT] = { 'W', "7;33", "worn out" },
};

struct map {
	FILE *out;
	const struct fe_spec *spec;
	uint32_t width;
	bool colour;
	int digits;	 /* of a block number */
	uint32_t cells;	 /* in a row */
	uint32_t group;	 /* blocks in a cell */
	uint8_t *states; /* by block; memory is touched only where a block is not erased */
	uint32_t counts[BLOCK_STATES];
};

static uint32_t terminal_width(void)
{
	const char *columns = getenv("COLUMNS");
	struct winsize size;
	uint64_t width;

	if (columns && !fe_parse_integer(columns, &width, NULL) && width)
		return (uint32_t)FE_MIN(width, MAX_WIDTH);
	if (!ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) && size.ws_col)
		return size.ws_col;
	return DEFAULT_WIDTH;
}

const char *map_style(void)
{
	static char style[16];
	const char *no_color = getenv("NO_COLOR"), *term = getenv("TERM");
	const bool colour = isatty(STDOUT_FILENO) && !(no_color && *no_color) &&
			    !(term && !strcmp(term, "dumb"));

	snprintf(style, sizeof(style), "%u%s", terminal_width(), colour ? " colour" : "");
	return style;
}

static void read_style(struct map *map, const struct job_input *input)
{
	const char *style = "";
	char *rest;

	for (size_t i = 0; input->arguments[i]; i++)
		style = input->arguments[i];

	const unsigned long width = strtoul(style, &rest, 10);

	map->width = (uint32_t)FE_MIN(FE_MAX(width, MIN_WIDTH), MAX_WIDTH);
	map->colour = *rest;
}

static void fit(struct map *map)
{
	map->digits = snprintf(NULL, 0, "%u", map->spec->blocks - 1);
	map->cells = (map->width - (uint32_t)map->digits - 2) / ROW_MULTIPLE * ROW_MULTIPLE;
	for (map->group = 1; (uint64_t)map->group * map->cells * MAX_ROWS < map->spec->blocks;)
		map->group *= 2;
}

static int note_block(const struct surveyed_block *block, void *context,
		      struct flashemu_error *error)
{
	struct map *map = context;

	(void)error;
	if (block->state != BLOCK_ERASED) {
		map->states[block->number] = (uint8_t)block->state;
		map->counts[block->state]++;
		map->counts[BLOCK_ERASED]--;
	}
	return 0;
}

/* Switches to the colour of `state`. Pass BLOCK_STATES to turn the colour off. */
static void set_colour(const struct map *map, enum block_state state)
{
	if (map->colour)
		fprintf(map->out, state == BLOCK_STATES ? "\033[0m" : "\033[0;%sm",
			states[state % BLOCK_STATES].colour);
}

/*
 * Returns the worst state among the blocks. Factory bad blocks count only where they are dense,
 * because on a large chip they would hide everything else.
 */
static enum block_state state_of_cell(const struct map *map, uint32_t first, uint32_t end)
{
	enum block_state worst = BLOCK_ERASED;
	uint32_t factory_bad = 0;

	for (uint32_t block = first; block < end; block++) {
		if (map->states[block] == BLOCK_FACTORY_BAD)
			factory_bad++;
		else
			worst = FE_MAX(worst, map->states[block]);
	}
	return factory_bad * FACTORY_SHARE >= end - first ? FE_MAX(worst, BLOCK_FACTORY_BAD)
							  : worst;
}

static void draw_row(const struct map *map, uint32_t first, uint32_t end)
{
	enum block_state previous = BLOCK_STATES;

	fprintf(map->out, "%*u  ", map->digits, first);
	for (uint32_t cell = first; cell < end; cell += map->group) {
		const enum block_state worst =
			state_of_cell(map, cell, FE_MIN(cell + map->group, end));

		if (worst != previous)
			set_colour(map, worst);
		fputc(states[worst].symbol, map->out);
		previous = worst;
	}
	set_colour(map, BLOCK_STATES);
	fputc('\n', map->out);
}

/* Breaks a line at spaces, or inside a word that is wider than the terminal. */
static void print_wrapped(const struct map *map, const char *text)
{
	while (*text) {
		size_t length = 0, space = 0;

		for (uint32_t column = 0; text[length] && column < map->width; column++) {
			length += FE_MAX(fe_utf8_length(text + length), 1);
			if (text[length] == ' ' || !text[length])
				space = length;
		}
		length = space ? space : length;
		fprintf(map->out, "%.*s\n", (int)length, text);
		text += length + (text[length] == ' ');
	}
}

static void draw_section(const struct map *map, const char *name, uint32_t first, uint32_t end)
{
	const uint32_t row = map->cells * map->group;
	char title[2 * FE_NAME_SIZE];

	if (end - first == 1)
		snprintf(title, sizeof(title), "%s: block %u", name, first);
	else
		snprintf(title, sizeof(title), "%s: blocks %u-%u", name, first, end - 1);
	print_wrapped(map, title);
	for (; first < end; first += row)
		draw_row(map, first, FE_MIN(first + row, end));
}

/* Draws the blocks from `first` on that belong to no partition. */
static void draw_gap(const struct map *map, uint32_t first)
{
	uint32_t end = map->spec->blocks;

	for (uint32_t i = 0; i < map->spec->partition_count; i++) {
		const struct fe_partition *partition = &map->spec->partitions[i];

		if (partition->first_block + partition->blocks > first)
			end = FE_MIN(end, partition->first_block);
	}
	if (first < end)
		draw_section(map, "no partition", first, end);
}

static void draw_partitions(const struct map *map)
{
	const struct fe_spec *spec = map->spec;

	draw_gap(map, 0);
	for (uint32_t i = 0; i < spec->partition_count; i++) {
		const struct fe_partition *partition = &spec->partitions[i];
		const uint32_t end = partition->first_block + partition->blocks;
		char name[FE_NAME_SIZE + 16];
		bool last_to_end_here = true;

		snprintf(name, sizeof(name), "mtd%u %s", spec->first_mtd + i, partition->name);
		draw_section(map, name, partition->first_block, end);
		for (uint32_t j = i + 1; j < spec->partition_count; j++)
			last_to_end_here &=
				spec->partitions[j].first_block + spec->partitions[j].blocks != end;
		if (last_to_end_here)
			draw_gap(map, end);
	}
}

static void draw_legend(const struct map *map)
{
	char text[80];
	uint32_t column = 0;

	fputc('\n', map->out);
	for (enum block_state state = 0; state < BLOCK_STATES; state++) {
		if (state > BLOCK_FULL && !map->counts[state])
			continue;

		const uint32_t length =
			1 + (uint32_t)snprintf(text, sizeof(text), " %s (%u)", states[state].label,
					       map->counts[state]);

		if (column) {
			const bool fits = column + 3 + length <= map->width;

			fputs(fits ? "   " : "\n", map->out);
			column = fits ? column + 3 : 0;
		}
		set_colour(map, state);
		fputc(states[state].symbol, map->out);
		set_colour(map, BLOCK_STATES);
		fputs(text, map->out);
		column += length;
	}
	fputc('\n', map->out);
	if (map->group > 1) {
		snprintf(text, sizeof(text), "Each character shows the worst of %u blocks.",
			 map->group);
		print_wrapped(map, text);
	}
	if (map->group > FACTORY_SHARE && map->counts[BLOCK_FACTORY_BAD])
		print_wrapped(map, "Lone factory bad blocks are left out.");
}

int map_draw(const struct job_call *call, struct flashemu_chip *chip, struct flashemu_error *error)
{
	struct map map = {
		.out = call->out,
		.spec = chip->spec,
		.states = calloc(chip->spec->blocks, 1),
		.counts[BLOCK_ERASED] = chip->spec->blocks,
	};

	if (!map.states)
		return fe_no_memory(error);
	read_style(&map, &call->input);
	fit(&map);

	const int status = survey_blocks(chip, note_block, &map, error);

	if (!status) {
		draw_partitions(&map);
		draw_legend(&map);
	}
	free(map.states);
	return status;
}
