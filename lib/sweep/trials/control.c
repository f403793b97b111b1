/*
 * The control: a pass means nothing unless the check can fail, so damage what it reads until it
 * notices. Damaging all of it is not enough. A check may say "if the flag is set, the table is
 * whole", and then the flag must be spared. It may also fall back to a copy, which must go too.
 */
#include "sweep/trials/worker.h"

#include "util/hash.h"

#define MAX_STATES    6
#define MAX_FALLBACKS 16
/* Of more pages than this, an even sample is damaged. That bounds the memory for undoing it. */
#define MAX_PAGES 4096

/* Bytes that the check has read. On NAND, they are places in the logical page. */
struct extent {
	uint32_t chip, block, page;
	uint16_t first, end;
};

typedef FE_LIST(struct extent) extents;

struct control {
	struct fe_worker *worker;
	bool same_board, past_loader;
	uint64_t cut;
	extents read, fallbacks, latest;
	uint64_t bytes; /* in `read` */
	struct fe_ecc *eccs[FE_MAX_CHIPS];
	uint8_t *cells, *page;
	enum fe_control found;
	bool reads_volumes; /* the check does, in some state */
};

/* A part of the bytes that were read, taken in the order of their addresses. */
struct damage {
	uint64_t first, end;
	bool spared; /* damage everything else instead */
	bool silent; /* with parity to match, so that ECC reports nothing */
};

static int by_page(const void *left, const void *right)
{
	const struct extent *a = left, *b = right;

	if (a->chip != b->chip || a->block != b->block)
		return fe_compare((uint64_t)a->chip << 32 | a->block,
				  (uint64_t)b->chip << 32 | b->block);
	return fe_compare(a->page, b->page);
}

static bool has_page(const extents *list, const struct extent *extent)
{
	return list->count && bsearch(extent, list->list, list->count, sizeof(*extent), by_page);
}

static bool add_pages(extents *found, uint32_t chip, const struct fe_spec *spec,
		      const struct fe_noted_query *noted)
{
	const struct fe_query *query = &noted->query;
	const uint32_t size = spec->page_size + spec->oob_size;
	struct extent extent = {
		chip, query->block, query->page, spec->layout.reorders ? 0 : query->column,
		(uint16_t)(spec->layout.reorders ? size
						 : FE_MIN(query->column + query->length, size))
	};

	if (!query->length || extent.first >= extent.end)
		return true;
	for (; extent.page <= query->page + noted->more; extent.page++)
		if (!FE_APPEND(*found, extent))
			return false;
	return true;
}

/* Leaves one extent for each page, from `start` on. `latest` takes only pages that are new. */
static void merge_pages(const struct control *control, extents *found, size_t start)
{
	size_t count = start;

	if (found->count > start)
		qsort(found->list + start, found->count - start, sizeof(*found->list), by_page);
	for (size_t i = start; i < found->count; i++) {
		const struct extent each = found->list[i];

		if (found == &control->latest &&
		    (has_page(&control->read, &each) || has_page(&control->fallbacks, &each)))
			continue;
		if (count == start || by_page(&found->list[count - 1], &each))
			found->list[count++] = each;

		struct extent *last = &found->list[count - 1];

		last->first = FE_MIN(last->first, each.first);
		last->end = FE_MAX(last->end, each.end);
	}
	found->count = count;
}

/* The pages that the latest check read, in order. It goes block by block, to save memory. */
static bool list_reads(struct control *control, extents *found)
{
	struct fe_worker *worker = control->worker;

	found->count = 0;
	for (uint32_t chip = 0; chip < worker->replay.board.count; chip++) {
		struct fe_footprint *footprint = &worker->pruners[FE_LEVEL_WORK].footprints[chip];
		size_t start = found->count;

		fe_footprint_finish(footprint);
		for (size_t i = 0; i < footprint->count; i++) {
			const struct fe_noted_query *noted = &footprint->queries[i];

			if (!add_pages(found, chip, worker->replay.board.specs[chip], noted))
				return false;
			if (i + 1 < footprint->count && noted[1].query.block == noted->query.block)
				continue;
			merge_pages(control, found, start);
			start = found->count;
		}
	}
	return true;
}

static uint64_t end_in_block(const struct control *control, const struct extent *extent)
{
	const uint32_t page_size = control->worker->replay.board.specs[extent->chip]->page_size;

	return (uint64_t)extent->page * page_size + FE_MIN(extent->end, page_size);
}

/*
 * Damage to UBI's own pages stops the attach, however little the check then does with the volumes.
 * So once it has read a volume, those pages are spared. Leaves the board at the cut.
 */
static int spare_ubi(struct control *control, extents *reads, struct flashemu_error *error)
{
	struct fe_worker *worker = control->worker;
	size_t count = 0;

	if (fe_worker_seek(worker, control->cut, error))
		return error->status;
	for (size_t i = 0; i < worker->replay.board.count; i++)
		fe_locator_forget(worker->locators[i]);
	for (size_t i = 0; i < reads->count; i++) {
		const struct extent *each = &reads->list[i];

		control->reads_volumes |= fe_is_user_volume(fe_locator_volume_read(
			worker->locators[each->chip], each->block, end_in_block(control, each)));
	}
	for (size_t i = 0; i < reads->count; i++) {
		const struct extent *each = &reads->list[i];

		if (!control->reads_volumes ||
		    !fe_locator_is_ubis_own(worker->locators[each->chip], each->block,
					    end_in_block(control, each)))
			reads->list[count++] = *each;
	}
	reads->count = count;
	return 0;
}

/* Sets `found` if the check fails. Lists what it has read in `reads`. */
static int check(struct control *control, extents *reads, struct flashemu_error *error)
{
	struct fe_worker *worker = control->worker;
	struct fe_boot boot = fe_worker_boot(worker, fe_point_at(control->cut));
	const bool damaged = reads != &control->read;

	boot.name = damaged ? "control" : control->same_board ? "" : NULL;
	boot.risky = damaged;
	boot.past_loader = control->past_loader;
	/* A check that is only slow must not count as one that has noticed. */
	if (worker->round.retries && boot.timeout > 0)
		boot.timeout = damaged ? 3 * boot.timeout : fe_long_limit(boot.timeout);
	boot.same_board = control->same_board;
	boot.fired = NULL;
	boot.pruner = &worker->pruners[FE_LEVEL_WORK];

	const int status = fe_worker_check(worker, &boot, error);

	free(boot.output);
	if (!status && boot.result.ending != FE_PASSED)
		control->found = FE_CONTROL_NOTICES;
	else if (!status && !list_reads(control, reads))
		return fe_no_memory(error);
	else if (!status && worker->setting->plan->labels)
		return spare_ubi(control, reads, error);
	return status;
}

static int peek(struct control *control, const struct extent *extent, struct flashemu_error *error)
{
	struct fe_array *array = control->worker->replay.arrays[extent->chip];
	const int status = fe_array_peek(array, extent->block, extent->page, control->cells);

	if (status)
		*error = *fe_array_error(array);
	memcpy(control->page, control->cells,
	       control->worker->replay.board.specs[extent->chip]->raw_size);
	fe_ecc_to_logical(control->eccs[extent->chip], control->page);
	return status;
}

static int garble(struct control *control, const struct extent *extent, bool silent,
		  struct flashemu_error *error)
{
	const struct fe_replay *replay = &control->worker->replay;
	const struct fe_spec *spec = replay->board.specs[extent->chip];
	const uint32_t marker = spec->page_size + spec->bad_blocks.marker_offset;
	const uint64_t key = fe_mix(fe_mix(extent->chip, extent->block), extent->page);

	if (peek(control, extent, error))
		return error->status;
	for (uint32_t i = extent->first; i < extent->end; i++)
		if (spec->type == FE_NOR || i - marker >= fe_marker_size(spec))
			control->page[i] ^= (uint8_t)(fe_mix(key, i) | 0x81);
	if (silent)
		fe_ecc_encode(control->eccs[extent->chip], control->page);
	fe_ecc_to_physical(control->eccs[extent->chip], control->page);
	for (uint32_t i = 0; i < spec->raw_size; i++)
		control->page[i] ^= control->cells[i];

	const int status = fe_array_garble(replay->arrays[extent->chip], extent->block,
					   extent->page, control->page);

	if (status)
		*error = *fe_array_error(replay->arrays[extent->chip]);
	return status;
}

static int garble_range(struct control *control, const extents *all, uint64_t first, uint64_t end,
			bool silent, struct flashemu_error *error)
{
	const uint64_t page_size = control->worker->replay.board.specs[0]->page_size;
	const uint64_t stride = FE_MIN((end - first) / page_size, all->count) / MAX_PAGES + 1;
	uint64_t at = 0, passed = 0;

	for (size_t i = 0; i < all->count && at < end; i++) {
		struct extent part = all->list[i];
		const uint64_t start = at;

		at += (uint64_t)(part.end - part.first);
		if (at <= first || passed++ % stride)
			continue;
		part.end = (uint16_t)(part.end - (at - FE_MIN(at, end)));
		part.first = (uint16_t)(part.first + (FE_MAX(first, start) - start));
		if (garble(control, &part, silent, error))
			return error->status;
	}
	return 0;
}

static int apply(struct control *control, const struct damage *damage, struct flashemu_error *error)
{
	const extents *read = &control->read;

	if (fe_worker_seek(control->worker, control->cut, error) ||
	    garble_range(control, &control->fallbacks, 0, UINT64_MAX, damage->silent, error))
		return error->status;
	if (!damage->spared)
		return garble_range(control, read, damage->first, damage->end, damage->silent,
				    error);
	if (garble_range(control, read, 0, damage->first, damage->silent, error))
		return error->status;
	return garble_range(control, read, damage->end, control->bytes, damage->silent, error);
}

/* A fallback can be a whole slot, so the shorter list joins the longer, and only if it must. */
static bool add_fallbacks(struct control *control)
{
	extents *fallbacks = &control->fallbacks, *latest = &control->latest;

	if (fallbacks->count < latest->count) {
		const extents shorter = *fallbacks;

		*fallbacks = *latest;
		*latest = shorter;
	}
	for (size_t i = 0; i < latest->count; i++)
		if (!FE_APPEND(*fallbacks, latest->list[i]))
			return false;
	if (latest->count)
		qsort(fallbacks->list, fallbacks->count, sizeof(*fallbacks->list), by_page);
	return true;
}

static int try_damage(struct control *control, struct damage damage, struct flashemu_error *error)
{
	int status = 0;

	control->fallbacks.count = 0;
	for (int round = 0;
	     !status && control->found != FE_CONTROL_NOTICES && round < MAX_FALLBACKS; round++) {
		status = apply(control, &damage, error);
		control->latest.count = 0;
		if (!status)
			status = check(control, &control->latest, error);
		if (!control->latest.count)
			break;
		if (!add_fallbacks(control))
			return fe_no_memory(error);
	}
	return status;
}

/* Narrows each extent to its programmed data, so that a small record is told from its padding. */
static int narrow(struct control *control, struct flashemu_error *error)
{
	uint64_t programmed = 0;

	if (fe_worker_seek(control->worker, control->cut, error))
		return error->status;
	for (struct extent *each = control->read.list;
	     each < control->read.list + control->read.count; each++) {
		const struct fe_spec *spec = control->worker->replay.board.specs[each->chip];

		if (peek(control, each, error))
			return error->status;
		each->end = (uint16_t)FE_MAX(each->first, FE_MIN(each->end, spec->page_size));
		while (each->first < each->end &&
		       control->page[each->first] == fe_erased_byte(spec))
			each->first++;
		while (each->first < each->end &&
		       control->page[each->end - 1] == fe_erased_byte(spec))
			each->end--;
		programmed += (uint64_t)(each->end - each->first);
	}
	control->bytes = programmed;
	return 0;
}

static bool has_ecc(const struct control *control)
{
	for (size_t i = 0; i < control->worker->replay.board.count; i++)
		if (fe_ecc_steps(control->eccs[i]))
			return true;
	return false;
}

/* Tries each half, quarter and so on, and each time also all the rest. */
static int try_parts(struct control *control, uint64_t most, bool silent,
		     struct flashemu_error *error)
{
	const uint64_t bytes = control->bytes;
	int status = 0;

	for (uint64_t parts = 2; parts <= FE_MIN(most, bytes); parts *= 2) {
		for (uint64_t i = 0; !status && i < parts; i++) {
			struct damage damage = { bytes * i / parts, bytes * (i + 1) / parts, false,
						 silent };

			status = try_damage(control, damage, error);
			damage.spared = true;
			if (!status && parts > 2 && parts < most)
				status = try_damage(control, damage, error);
		}
	}
	return status;
}

static int search(struct control *control, struct flashemu_error *error)
{
	const bool ecc = has_ecc(control);
	int status = try_parts(control, 4, ecc, error);

	if (!status)
		status = narrow(control, error);
	/* A flag is most often at one end. */
	for (uint64_t size = 1; !status && size < control->bytes; size *= 4) {
		status = try_damage(control, (struct damage){ 0, size, true, ecc }, error);
		if (!status)
			status = try_damage(
				control,
				(struct damage){ control->bytes - size, control->bytes, true, ecc },
				error);
	}
	if (!status)
		status = try_parts(control, 16, ecc, error);
	return status || !ecc || control->reads_volumes ? status
							: try_parts(control, 4, false, error);
}

/*
 * A check may have nothing to verify at the end of the work, so some earlier states are tried too.
 */
static size_t list_states(const struct fe_setting *setting, uint64_t states[static MAX_STATES])
{
	const struct fe_labels *labels = setting->plan->labels;
	size_t count = 0;

	states[count++] = FE_NO_CUT;
	for (size_t i = 0; labels && i < labels->classes.count && count < MAX_STATES - 2; i++)
		states[count++] = fe_cut(labels->classes.list[i].first, FE_PHASE_BEFORE, 0);
	for (size_t i = 2; labels && i; i--) {
		const uint64_t cut = fe_cut((labels->ops.count - 1) / i, FE_PHASE_BEFORE, 0);

		if (cut > states[count - 1])
			states[count++] = cut;
	}
	return count;
}

static int try_state(struct control *control, bool thorough, struct flashemu_error *error)
{
	int status = fe_worker_seek(control->worker, control->cut, error);

	if (!status)
		status = check(control, &control->read, error);
	if (control->found == FE_CONTROL_NOTICES && control->cut == FE_NO_CUT)
		control->found = FE_CONTROL_ERRATIC;
	if (status || control->found >= FE_CONTROL_ERRATIC || !control->read.count)
		return status;
	control->found = FE_CONTROL_BLIND;
	control->bytes = 0;
	for (size_t i = 0; i < control->read.count; i++)
		control->bytes +=
			(uint64_t)(control->read.list[i].end - control->read.list[i].first);
	if (thorough)
		return search(control, error);
	/* UBI turns an ECC error into a failed read, which any check notices. */
	if (!control->reads_volumes || !has_ecc(control))
		status = try_damage(control, (struct damage){ 0, control->bytes, false, false },
				    error);
	if (!status && has_ecc(control))
		status = try_damage(control, (struct damage){ 0, control->bytes, false, true },
				    error);
	return status;
}

static int try_states(struct control *control, struct flashemu_error *error)
{
	uint64_t states[MAX_STATES];
	const size_t count = list_states(control->worker->setting, states);
	int status = 0;

	for (size_t i = 0; !status && control->found < FE_CONTROL_ERRATIC && i < 2 * count; i++) {
		control->cut = states[i % count];
		status = try_state(control, i >= count, error);
	}
	return status;
}

/* A boot loader's failures must not vouch for a check that reads the flash after it. */
static int try_check_then_loader(struct control *control, struct flashemu_error *error)
{
	control->past_loader = true;

	int status = try_states(control, error);
	if (status || control->found != FE_CONTROL_READS_NOTHING)
		return status;
	control->past_loader = false;
	status = try_states(control, error);
	if (control->found == FE_CONTROL_NOTICES)
		control->found = FE_CONTROL_LOADER_NOTICES;
	return status;
}

static int run(struct control *control, struct flashemu_error *error)
{
	const struct fe_worker_board *board = control->worker->setting->board;
	size_t largest = 1;

	for (size_t i = 0; i < board->count; i++) {
		largest = FE_MAX(largest, board->specs[i]->raw_size);
		control->eccs[i] = fe_ecc_new(&board->specs[i]->layout);
		if (!control->eccs[i])
			return fe_no_memory(error);
	}
	control->cells = malloc(largest);
	control->page = malloc(largest);
	if (!control->cells || !control->page)
		return fe_no_memory(error);
	return control->worker->setting->host->has_loader ? try_check_then_loader(control, error)
							  : try_states(control, error);
}

int fe_run_control(struct fe_worker *worker, bool same_board, struct flashemu_error *error)
{
	struct control control = { .worker = worker,
				   .same_board = same_board,
				   .found = FE_CONTROL_READS_NOTHING };
	const int status = run(&control, error);

	if (!status)
		fe_worker_reply(worker, &(struct fe_reply){ .kind = FE_REPLY_CONTROL,
							    .first = control.found });
	for (size_t i = 0; i < FE_MAX_CHIPS; i++)
		fe_ecc_free(control.eccs[i]);
	free(control.cells);
	free(control.page);
	free(control.read.list);
	free(control.fallbacks.list);
	free(control.latest.list);
	return status;
}
