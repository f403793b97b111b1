/*
 * What the array's own files share. The image holds only what was programmed and a few counters.
 * Bit errors are not stored: each read derives them from those counters and the seed.
 *
 * Calls point one way, from run.c through cut.c and operation.c to read.c, program.c and erase.c,
 * and from those to the files that model one effect each. store.c and bits.c are at the bottom.
 */
#ifndef FE_ARRAY_PRIVATE_H
#define FE_ARRAY_PRIVATE_H

#include "array/inject.h"
#include "array/inspect.h"
#include "array/probe.h"
#include "array/records.h"
#include "util/hash.h"
#include <stdatomic.h>

#define FE_MAX_OBSERVERS 8

/* Where each part of the image's body starts. The state is at 0. */
struct fe_body {
	uint64_t registers, logs, stuck_bits, otp, blocks, pages, cells, end;
};

/* A program or erase that a bus has started. */
struct fe_pending {
	bool active;
	struct fe_op op;
	uint64_t total, left; /* nanoseconds */
	uint8_t *data;
};

struct fe_array {
	const struct fe_spec *spec;
	struct fe_image *image;
	struct fe_body body;
	struct flashemu_error error;

	struct fe_state state;
	struct fe_stuck_bit *stuck_bits; /* state.stuck_bits of them */
	uint32_t *factory_bad;		 /* sorted */
	uint32_t factory_bad_count;
	bool untrimmed;
	uint64_t lock_changes;

	double working_speed;	 /* stress for each second at the chip's `temperature` */
	double retention_stress; /* the stress after which retention.rber holds */

	struct fe_rule_state *rules;
	size_t rule_count;

	bool powered;
	uint64_t epoch;
	uint64_t number; /* of the latest operation */
	struct fe_pending started, suspended;
	int result;
	atomic_bool interrupted;
	uint64_t overslept; /* nanoseconds, with real timing */

	struct fe_observer {
		flashemu_observer *call;
		void *context;
	} observers[FE_MAX_OBSERVERS];
	size_t observer_count;
	void (*on_power_cut)(void *context);
	void *power_cut_context;
	fe_op_hook *before_write;
	void *before_write_context;
	fe_retire_hook *on_retire;
	void *retire_context;
	struct fe_probe *probe;
	pid_t actor;

	/*
	 * Two scratch pages: `cells` for the operation's page, and `scratch` for any one function.
	 */
	uint8_t *cells, *scratch;
};

/* The page that an operation addresses, with its records. The caller changes and saves them. */
struct fe_target {
	uint32_t block, page;
	uint64_t index; /* of the page, from the chip's start */
	struct fe_block_record b;
	struct fe_page_record p;
};

/* What the fault rules and the power will do to an operation. */
struct fe_outcome {
	double progress;   /* below 1: it stops there */
	bool by_rules;	   /* false if the outcome is already decided, as for a torn one */
	bool cut;	   /* the power is cut */
	bool switched_off; /* by the user, and not by a rule */
	bool drop;
	uint32_t keep; /* with `drop`: the first bytes of a program that are stored all the same */
	bool fails;
	uint32_t flips;
	struct fe_range blocks;	    /* where an erase of several fails or flips */
	const struct fe_rule *rule; /* the first that fired */
};

/* From this progress on, a power cut leaves cells that read correctly at first but are unstable. */
#define FE_LATE 0.85

static inline bool fe_outcome_fails(const struct fe_outcome *outcome, uint32_t block)
{
	return outcome->fails && block >= outcome->blocks.first && block <= outcome->blocks.last;
}

static inline uint32_t fe_op_last_block(const struct fe_op *op)
{
	return op->block + (op->kind == FE_OP_ERASE && op->blocks ? op->blocks - 1 : 0);
}

/* A page and its OOB, without hidden parity. */
static inline uint32_t fe_visible_size(const struct fe_spec *spec)
{
	return spec->page_size + spec->oob_size;
}

static inline uint32_t fe_marker_column(const struct fe_spec *spec)
{
	return spec->page_size + spec->bad_blocks.marker_offset;
}

/* The hash key for a page's random choices. It changes with each erase. */
static inline uint64_t fe_target_key(const struct fe_array *array, const struct fe_target *target,
				     enum fe_purpose purpose)
{
	return fe_hash(array->spec->seed, purpose, target->index, target->b.generation);
}

/* store.c: the records and cells in the image. */
struct fe_body fe_body_of(const struct fe_spec *spec);
int fe_damaged(struct fe_array *array, const char *part, uint32_t number);
int fe_load_state(struct fe_array *array);
int fe_save_state(struct fe_array *array);
int fe_load_block(struct fe_array *array, uint32_t block, struct fe_block_record *record);
int fe_save_block(struct fe_array *array, uint32_t block, const struct fe_block_record *record);
int fe_load_target(struct fe_array *array, uint32_t block, uint32_t page, struct fe_target *target);
int fe_save_target(struct fe_array *array, const struct fe_target *target);
int fe_load_cells(struct fe_array *array, const struct fe_target *target, uint8_t *cells);
/* Leaves `cells` inverted. Save the target afterwards. */
int fe_save_cells(struct fe_array *array, struct fe_target *target, uint8_t *cells);

/* bits.c: choosing bits of a page. */
struct fe_columns {
	uint32_t first, end; /* `end` is one past the last */
};

void fe_invert(uint8_t *bytes, size_t length);
uint32_t fe_step_count(const struct fe_spec *spec);
/* Where the cells hold a step's data. */
struct fe_columns fe_step_columns(const struct fe_spec *spec, uint32_t step);
/*
 * A number of bitflips that the chip's ECC cannot correct. It is even because Hamming miscorrects
 * odd numbers.
 */
uint32_t fe_beyond_ecc(const struct fe_spec *spec);
/* Inverts the bits at places `from` to `from + count - 1` in the columns' shuffled order. */
void fe_toggle_shuffled(uint8_t *cells, struct fe_columns columns, uint64_t key, uint32_t from,
			uint32_t count);
/* Sets each bit with probability `chance`. With the same key, a higher chance only adds bits. */
void fe_random_mask(uint8_t *mask, size_t length, uint64_t key, double chance);
/* The share of its cells that a program or erase has moved at `progress`. */
double fe_share_moved(double progress);

static inline bool fe_get_bit(const uint8_t *cells, uint32_t bit)
{
	return cells[bit / 8] >> bit % 8 & 1;
}

static inline void fe_set_bit(uint8_t *cells, uint32_t bit, bool value)
{
	cells[bit / 8] =
		(uint8_t)((cells[bit / 8] & ~(1u << bit % 8)) | (unsigned)value << bit % 8);
}

/* Whether an operation is a program that clears this bit of its page. */
static inline bool fe_op_clears(const struct fe_op *op, uint32_t bit)
{
	return op->kind == FE_OP_PROGRAM && bit / 8 - op->column < op->length &&
	       !fe_get_bit(op->data, bit - 8 * op->column);
}

/* flipped.c: which of the bits that were flipped on request are still wrong. */
/* Call it before raising the page's `injected_flips`. */
int fe_list_flips(struct fe_array *array, const struct fe_target *target, const uint8_t *before,
		  const uint8_t *after);
/* A bit that a program clears is right again, and so is every bit of an erased block. */
int fe_unlist_programmed(struct fe_array *array, const struct fe_target *target,
			 const struct fe_op *op);
int fe_unlist_block(struct fe_array *array, const struct fe_target *first_page);
/*
 * Makes `cells` what was programmed. Returns the number of bitflips missing from the list, or a
 * status.
 */
int fe_undo_listed_flips(struct fe_array *array, const struct fe_target *target, uint8_t *cells);

/* errors.c: retention, read disturb and program disturb. */
uint64_t fe_cycles(const struct fe_array *array, const struct fe_block_record *record);
/*
 * Adds to `cells` the errors that the page will have after `stress` more. If there may be any, it
 * first copies `cells` to `stored`, and returns true.
 */
bool fe_add_errors(const struct fe_array *array, const struct fe_target *target, double stress,
		   uint8_t *cells, uint8_t *stored);
/* Adds the retention errors alone. False if no weak cell has reached its threshold. */
bool fe_add_retention(const struct fe_array *array, const struct fe_target *target, uint8_t *cells);
/*
 * How many weak cells have reached their retention threshold, with `stress` (which may be negative)
 * added to the page's age.
 */
uint64_t fe_count_leaky_cells(const struct fe_array *array, const struct fe_target *target,
			      double stress);
/* True only if that count is at most `most`, and much faster than counting. */
bool fe_leaks_at_most(const struct fe_array *array, const struct fe_target *target, double stress,
		      uint32_t most);

/* probe.c. Call the first three only if the array has a probe. */
void fe_probe_block(const struct fe_array *array, uint32_t block);
void fe_probe_cells(const struct fe_array *array, const struct fe_target *target);
void fe_probe_close(const struct fe_array *array, enum fe_query_kind kind, const struct fe_op *op,
		    int status);
uint64_t fe_probe_answer(int status, const void *bytes, size_t length);

/*
 * Everything between these two calls is one query. Its answer is `status` and the operation's
 * buffer.
 */
static inline void fe_probe_begin(const struct fe_array *array)
{
	if (array->probe)
		array->probe->depth++;
}

static inline int fe_probe_end(const struct fe_array *array, enum fe_query_kind kind,
			       const struct fe_op *op, int status)
{
	if (array->probe)
		fe_probe_close(array, kind, op, status);
	return status;
}

/* defects.c: cells that do not hold what they were given. */
bool fe_has_defects(const struct fe_array *array, const struct fe_target *target);
void fe_add_defects(const struct fe_array *array, const struct fe_target *target, uint8_t *cells);
void fe_add_unstable(const struct fe_array *array, const struct fe_target *target, uint8_t *cells);
/* Too many flips for ECC, in every step. */
void fe_make_uncorrectable(const struct fe_spec *spec, uint64_t key, uint8_t *cells);
/* Whether a stuck bit makes `op` fail its verify, on a part with `strict_verify`. */
bool fe_fails_verify(const struct fe_array *array, const struct fe_op *op, uint32_t block,
		     const struct fe_block_record *record);
/*
 * Picks a bit that the program clears. If it clears none, or `op` is not a program, picks any bit
 * of the page.
 */
uint32_t fe_choose_bit(const struct fe_spec *spec, const struct fe_op *op, uint64_t key);
/* Adds an over-programmed bit line. False if the block's record has no room for another. */
bool fe_add_bit_line(struct fe_block_record *record, uint32_t bit);

/* bad.c: factory bad blocks, markers and wear-out. */
int fe_draw_factory_bad(struct fe_array *array);
bool fe_is_factory_bad(const struct fe_array *array, uint32_t block);
/* Whether a program writes a bad block marker and nothing else. */
bool fe_is_marking(const struct fe_spec *spec, const struct fe_op *op);
/* Whether a program clears bits of the marker, with or without other data. */
bool fe_writes_marker(const struct fe_spec *spec, const struct fe_op *op);
/* How far an operation gets before it fails. */
double fe_failure_progress(const struct fe_array *array, const struct fe_target *target);
/* The cycles that a block lasts; 0 for ever. */
uint64_t fe_endurance(const struct fe_spec *spec, uint32_t block);
/* Whether the block is bad for an operation of this kind. Notes in the record if it wore out. */
bool fe_block_fails(const struct fe_array *array, uint32_t block, struct fe_block_record *record,
		    enum fe_op_kind kind);

/* read.c, program.c, erase.c: an operation's effect on the cells. A read returns its flips. */
int fe_read(struct fe_array *array, const struct fe_op *op, const struct fe_outcome *outcome);
int fe_program(struct fe_array *array, const struct fe_op *op, const struct fe_outcome *outcome);
int fe_erase(struct fe_array *array, const struct fe_op *op, const struct fe_outcome *outcome);

/* inject.c */
int fe_make_bad(struct fe_array *array, uint32_t block, uint8_t flags);
/* Where the flips of a rule go. */
struct fe_columns fe_flip_columns(const struct fe_spec *spec, const struct fe_op *op);
int fe_store_flips(struct fe_array *array, uint32_t block, uint32_t page, struct fe_columns columns,
		   uint32_t count);

/* faults.c: runs the rules. Lasting effects happen at once, and the others go into `outcome`. */
int fe_apply_rules(struct fe_array *array, const struct fe_op *op, struct fe_outcome *outcome);

/* misuse.c */
int fe_check_misuse(struct fe_array *array, const struct fe_op *op);

/* events.c */
struct flashemu_event fe_event_of(const struct fe_array *array, const struct fe_op *op);
void fe_notify(const struct fe_array *array, const struct flashemu_event *event);
int fe_log_event(struct fe_array *array, enum fe_log log, const struct flashemu_event *event);

/* clock.c */
uint64_t fe_op_time(const struct fe_spec *spec, const struct fe_op *op);
void fe_pass_time(struct fe_array *array, uint64_t ns);
/* With real timing, waits. Returns the nanoseconds that passed before an interrupt, or `ns`. */
uint64_t fe_wait(struct fe_array *array, uint64_t ns);

/* power.c */
int fe_no_power(struct fe_array *array);
void fe_notify_power(const struct fe_array *array, enum flashemu_event_kind kind);

/* operation.c */
int fe_check_op(struct fe_array *array, const struct fe_op *op);
/* Carries out a checked operation. If that leaves `outcome->cut` set, switch the power off next. */
int fe_perform(struct fe_array *array, const struct fe_op *op, struct fe_outcome *outcome);

/* cut.c */
int fe_tear_pending(struct fe_array *array);
/*
 * Carries out a checked operation under the fault rules. If one cuts the power, the user's handler
 * is called and may not return, so the status is first stored in `result`, unless that is NULL.
 */
int fe_perform_by_rules(struct fe_array *array, const struct fe_op *op, int *result);

#endif
