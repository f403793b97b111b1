/*
 * Pruning. A check that depends only on the flash gives the same result on two states that give it
 * the same answers. A pruner keeps the footprints of the latest check that ran, one for each chip,
 * and tests them at each later cut. While they hold, the check need not run.
 */
#ifndef FE_SWEEP_PRUNER_H
#define FE_SWEEP_PRUNER_H

#include "sweep/prune/footprint.h"
#include "sweep/record/replay.h"

/* A zeroed pruner matches nothing. */
struct fe_pruner {
	struct fe_footprint footprints[FE_MAX_CHIPS];
	bool usable;
	bool knows_progress; /* the check has called flashemu_boot_progress() */
	uint64_t progress;
};

/* Call it before the check, on chips fresh from power-on. */
int fe_pruner_start(struct fe_pruner *pruner, struct flashemu_chip *const *chips, size_t count,
		    bool scan, struct flashemu_error *error);
/* Call it once the chips are closed. `progress` is what the check started with. */
void fe_pruner_finish(struct fe_pruner *pruner, size_t chips, uint64_t progress,
		      bool knows_progress);

/* Whether the latest check may have depended on more of a chip than its reads, or on the progress.
 */
static inline bool fe_pruner_knows_more(const struct fe_pruner *pruner, size_t chip)
{
	return pruner->footprints[chip].incomplete || pruner->knows_progress;
}

/* For fe_replay_start(), with the pruner as its context. */
fe_change_hook fe_pruner_note_change;

/*
 * 1 if the check would do the same at the replay's cut, 0 if not, or a status. Its reads change the
 * board, so rebuild the cut before running the check.
 */
int fe_pruner_holds(struct fe_pruner *pruner, struct fe_replay *replay,
		    struct flashemu_error *error);

/*
 * As fe_replay_cut(), for a cut in the check that this pruner recorded. The result depends on the
 * charge that the cells have lost by then, so this narrows the pruner's margins too.
 */
int fe_pruner_cut_check(struct fe_pruner *pruner, struct fe_replay *replay, uint64_t cut,
			struct flashemu_error *error);

/* As fe_footprint_merge(), for every chip. */
void fe_pruner_merge(struct fe_pruner *pruner, const struct fe_pruner *second, size_t chips,
		     bool is_new);

void fe_pruner_free(struct fe_pruner *pruner);

#endif
