/* Finds the built-in model for a chip: by its name, else its ID, else its maker and geometry. */
#include "commands/describe/settings.h"

#include <stdlib.h>
#include <string.h>

#define MAX_MODELS 512
#define MAX_OTHERS 6

static struct model summarize(const char *name, const struct fe_spec *spec)
{
	struct model model = {
		.name = name,
		.type = spec->type,
		.bus = spec->bus,
		.id = spec->id,
		.facts = { [FACT_SIZE] = spec->size,
			   [FACT_BLOCK] = spec->block_size,
			   [FACT_PAGE] = spec->page_size,
			   [FACT_OOB] = spec->oob_size,
			   [FACT_SUBPAGE] = spec->subpage_size,
			   [FACT_STRENGTH] = spec->ecc.strength,
			   [FACT_STEP] = spec->ecc.step,
			   [FACT_THRESHOLD] = spec->ecc.bitflip_threshold,
			   [FACT_BITS_PER_CELL] = spec->bits_per_cell },
		.on_die = spec->ecc.algorithm == FE_ECC_ON_DIE,
		.preference = 2 * !strstr(spec->summary, "1.8 V") +
			      (spec->type == FE_NOR && spec->linux_name[0]),
		.max_bad = fe_spec_max_bad(spec),
	};

	copy_name(model.vendor, spec->vendor);
	copy_name(model.linux_name, spec->linux_name);
	return model;
}

/* A model is parsed when it is first needed, and kept. Returns NULL past the last model. */
static const struct model *model_at(size_t index)
{
	static struct model models[MAX_MODELS];
	const char *name = index < MAX_MODELS ? flashemu_model_name(index) : NULL;

	if (name && !models[index].name) {
		struct fe_spec *spec = fe_model_spec(name, NULL);

		if (!spec)
			return NULL;
		models[index] = summarize(name, spec);
		free(spec);
	}
	return name ? &models[index] : NULL;
}

static bool agrees(const struct model *model, const struct chip *chip, enum fact fact)
{
	return !chip->facts[fact] || chip->facts[fact] == model->facts[fact];
}

/* Linux chooses the erase size of NOR, and a controller may hide a part of the OOB. */
static bool has_geometry(const struct model *model, const struct chip *chip)
{
	return model->type == chip->type && agrees(model, chip, FACT_SIZE) &&
	       (chip->type == FE_NOR ||
		(agrees(model, chip, FACT_PAGE) && agrees(model, chip, FACT_BLOCK)));
}

/* An SPI NOR driver that does not know an ID may print the name of another maker's part. */
static bool may_be_named(const struct model *model, const struct chip *chip)
{
	return has_geometry(model, chip) &&
	       (chip->bus != FE_BUS_SPI_NOR ||
		!memcmp(model->id.bytes, chip->id.bytes, FE_MIN(chip->id.length, 3)));
}

static const struct model *find_by_name(const struct chip *chip)
{
	const char *name = chip->part[0] ? fe_model_find(chip->part) : NULL, *known;
	const struct model *model;

	if (!name)
		return NULL;

	/* In a log, Linux's name comes first: its "w25q128jv" is the W25Q128JV-M. */
	for (size_t i = 0; chip->type == FE_NOR && (model = model_at(i)); i++) {
		if (!strcmp(model->linux_name, chip->part) && may_be_named(model, chip))
			return model;
	}
	for (size_t i = 0; (known = flashemu_model_name(i)); i++) {
		model = strcmp(known, name) ? NULL : model_at(i);
		if (model && may_be_named(model, chip))
			return model;
	}
	return NULL;
}

static bool is_candidate(const struct model *model, const struct chip *chip)
{
	if (!has_geometry(model, chip) || !agrees(model, chip, FACT_OOB))
		return false;
	if (chip->id.length)
		return model->id.length >= 2 &&
		       (model->bus == chip->bus || chip->facts[FACT_SIZE]) &&
		       !memcmp(model->id.bytes, chip->id.bytes,
			       FE_MIN(model->id.length, chip->id.length));
	return model->bus == chip->bus && chip->facts[FACT_SIZE] &&
	       strcasestr(model->vendor, chip->vendor) && agrees(model, chip, FACT_STRENGTH);
}

static bool names_a_part(const struct chip *chip)
{
	return chip->part[0] && !strstr(chip->part, "NAND ") && !strstr(chip->part, "generic");
}

static void explain(struct settings *settings, const char *others)
{
	const struct chip *chip = settings->chip;

	if (!chip->id.length)
		GUESS(settings, GUESS_MODEL,
		      "the log gives only the maker and the geometry, so check the marking on the "
		      "chip; its ECC depends on it.%s%s",
		      others[0] ? " These fit too:" : "", others);
	else if (others[0])
		GUESS(settings, GUESS_MODEL, "these models have the same ID and geometry:%s",
		      others);
	else if (names_a_part(chip))
		GUESS(settings, GUESS_MODEL,
		      "the part's name fits no model, but this one has its ID and geometry.");
}

void choose_model(struct settings *settings)
{
	const struct chip *chip = settings->chip;
	const struct model *model, *best = NULL;
	char others[MAX_OTHERS * (FE_NAME_SIZE / 2)] = "";

	settings->model = find_by_name(chip);
	if (settings->model || (!chip->id.length && !chip->vendor[0]))
		return;
	for (size_t i = 0; (model = model_at(i)); i++) {
		if (is_candidate(model, chip) && (!best || model->preference > best->preference))
			best = model;
	}
	for (size_t i = 0, count = 0; count < MAX_OTHERS && (model = model_at(i)); i++) {
		if (model != best && is_candidate(model, chip))
			snprintf(strchr(others, '\0'), sizeof(others) - strlen(others), "%s %s",
				 count++ ? "," : "", model->name);
	}
	settings->model = best;
	if (best)
		explain(settings, others);
}
