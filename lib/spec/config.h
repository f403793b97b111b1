/*
 * The members of a config, for the rest of the library and the program. A config keeps its chips as
 * the user gave them, because a later override may still change any key. Code that needs a chip
 * asks for a finished copy: one that fe_spec_finish() has completed and checked.
 */
#ifndef FE_CONFIG_H
#define FE_CONFIG_H

#include "spec/spec.h"
#include <flashemu/config.h>

struct fe_text;

struct flashemu_config {
	size_t count;
	struct fe_spec *chips[FE_MAX_CHIPS]; /* as given: not finished */
	bool from_model;
	struct fe_text *text; /* for "file:line" in messages; NULL without a text */
};

/* The index of the chip called `name`, or of the only chip if that is NULL; else a status. */
int fe_config_find(const struct flashemu_config *config, const char *name,
		   struct flashemu_error *error);

/* A finished copy of one chip's spec, for the caller to free(), or NULL. Touches no image. */
struct fe_spec *fe_config_spec(const struct flashemu_config *config, size_t index,
			       struct flashemu_error *error);

/*
 * The same for a chip whose image exists and holds `description`. Refuses a config that disagrees
 * with the image about what cannot change: geometry, ECC, seed and factory bad blocks.
 */
struct fe_spec *fe_config_spec_for_image(const struct flashemu_config *config, size_t index,
					 const char *description, struct flashemu_error *error);

/* A config of the one chip in an image's description. */
struct flashemu_config *fe_config_from_description(const char *description,
						   struct flashemu_error *error);

#endif
