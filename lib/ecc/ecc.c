/* Applies a code to each step of a page. */
#include "ecc/ecc.h"

#include "ecc/bch.h"
#include "ecc/hamming.h"
#include "ecc/layout.h"
#include "util/util.h"

#include <stdlib.h>
#include <string.h>

/* The longest step, and the most parity that a step can have: 15 bits per bitflip corrected. */
#define MAX_STEP	 2048
#define MAX_PARITY_BYTES (15 * FE_BCH_MAX_STRENGTH / 8)

struct fe_ecc {
	const struct fe_spec *spec;
	struct fe_layout layout;
	struct fe_bch *bch;    /* NULL for Hamming */
	uint32_t meta_bytes;   /* of a step: OOB bytes that are protected with its data */
	uint32_t hidden_bytes; /* of a step: parity that follows the OOB */
	uint64_t failures;
	uint8_t mask[MAX_PARITY_BYTES]; /* XOR converts between plain and masked parity */
	/* A page's parity in one piece, without the hidden part; or its OOB, while reordering. */
	uint8_t scratch[];
};

/* Where the parts of one step's codeword are, in the order in which the codes count bytes. */
struct word {
	uint8_t *meta, *data, *parity, *hidden;
};

static bool is_on_die(const struct fe_ecc *ecc)
{
	return ecc->spec->ecc.algorithm == FE_ECC_ON_DIE;
}

static bool make_code(struct fe_ecc *ecc)
{
	const struct fe_ecc_spec *spec = &ecc->spec->ecc;

	if (!ecc->layout.steps || spec->algorithm == FE_ECC_HAMMING)
		return true;
	if (is_on_die(ecc)) {
		ecc->meta_bytes = ecc->layout.on_die.protected.length;
		ecc->hidden_bytes = ecc->spec->hidden_size / ecc->layout.steps;
	}
	ecc->bch = fe_bch_new(&(struct fe_bch_params){
		.step = spec->step,
		.strength = spec->strength,
		.meta_bytes = ecc->meta_bytes,
		.parity_bytes = spec->bytes + ecc->hidden_bytes,
		.extended = is_on_die(ecc),
	});
	return ecc->bch != NULL;
}

/*
 * The encoders XOR a mask into their parity, so that an erased step (all FFh) is valid. Without the
 * mask the parity of zeros would be zero, so encoding zeros gives the mask.
 */
static void find_mask(struct fe_ecc *ecc)
{
	static const uint8_t zeros[MAX_STEP];
	const struct fe_ecc_spec *spec = &ecc->spec->ecc;

	if (ecc->bch)
		fe_bch_encode(ecc->bch, NULL, zeros, ecc->mask);
	else
		fe_hamming_encode(zeros, spec->step, spec->order, ecc->mask);
}

static void toggle_mask(const struct fe_ecc *ecc, uint8_t *parity)
{
	for (uint32_t i = 0; i < ecc->spec->ecc.bytes; i++)
		parity[i] ^= ecc->mask[i];
}

struct fe_ecc *fe_ecc_new(const struct fe_spec *spec)
{
	struct fe_ecc *ecc = calloc(1, sizeof(*ecc) + spec->oob_size);

	if (!ecc)
		return NULL;
	ecc->spec = spec;
	if (!fe_layout_init(&ecc->layout, spec) || !make_code(ecc)) {
		fe_ecc_free(ecc);
		return NULL;
	}
	if (spec->ecc.parity == FE_PARITY_PLAIN)
		find_mask(ecc);
	return ecc;
}

void fe_ecc_free(struct fe_ecc *ecc)
{
	if (!ecc)
		return;
	fe_bch_free(ecc->bch);
	fe_layout_release(&ecc->layout);
	free(ecc);
}

struct fe_oob_ranges fe_ecc_parity_ranges(const struct fe_ecc *ecc)
{
	return ecc->layout.parity;
}

struct fe_oob_ranges fe_ecc_free_ranges(const struct fe_ecc *ecc)
{
	return ecc->layout.free;
}

uint32_t fe_ecc_steps(const struct fe_ecc *ecc)
{
	return ecc->layout.steps;
}

bool fe_ecc_covers_marker(const struct fe_ecc *ecc)
{
	return ecc->layout.covers_marker;
}

static void gather_parity(struct fe_ecc *ecc, const uint8_t *page)
{
	const struct fe_oob_range *range = ecc->layout.parity.list;

	for (uint32_t at = 0; at < ecc->layout.parity.bytes; at += range->length, range++)
		memcpy(ecc->scratch + at, page + ecc->spec->page_size + range->offset,
		       range->length);
}

static void scatter_parity(const struct fe_ecc *ecc, uint8_t *page)
{
	const struct fe_oob_range *range = ecc->layout.parity.list;

	for (uint32_t at = 0; at < ecc->layout.parity.bytes; at += range->length, range++)
		memcpy(page + ecc->spec->page_size + range->offset, ecc->scratch + at,
		       range->length);
}

static struct word word_of(struct fe_ecc *ecc, uint8_t *page, uint32_t step)
{
	const struct fe_spec *spec = ecc->spec;
	const struct fe_oob_pattern meta = ecc->layout.on_die.protected;
	uint8_t *oob = page + spec->page_size;

	return (struct word){
		.meta = meta.length ? oob + meta.first + step * meta.stride : NULL,
		.data = page + step * spec->ecc.step,
		.parity = ecc->scratch + step * spec->ecc.bytes,
		.hidden = oob + spec->oob_size + step * ecc->hidden_bytes,
	};
}

static void encode_word(const struct fe_ecc *ecc, const struct word *word)
{
	const struct fe_ecc_spec *spec = &ecc->spec->ecc;
	uint8_t whole[FE_ON_DIE_MAX_BYTES];

	if (!ecc->bch) {
		fe_hamming_encode(word->data, spec->step, spec->order, word->parity);
	} else if (!ecc->hidden_bytes) {
		fe_bch_encode(ecc->bch, word->meta, word->data, word->parity);
	} else {
		fe_bch_encode(ecc->bch, word->meta, word->data, whole);
		memcpy(word->parity, whole, spec->bytes);
		memcpy(word->hidden, whole + spec->bytes, ecc->hidden_bytes);
	}
}

/* Leaves the visible parity in the scratch buffer. */
static void encode_words(struct fe_ecc *ecc, uint8_t *page, uint32_t first, uint32_t count)
{
	for (uint32_t step = first; step < first + count; step++) {
		struct word word = word_of(ecc, page, step);

		encode_word(ecc, &word);
		if (ecc->spec->ecc.parity == FE_PARITY_PLAIN)
			toggle_mask(ecc, word.parity);
	}
}

void fe_ecc_encode_steps(struct fe_ecc *ecc, uint8_t *page, uint32_t first, uint32_t count)
{
	memset(ecc->scratch, 0xff, ecc->layout.parity.bytes);
	encode_words(ecc, page, first, count);
	scatter_parity(ecc, page);
}

void fe_ecc_encode(struct fe_ecc *ecc, uint8_t *page)
{
	fe_ecc_encode_steps(ecc, page, 0, ecc->layout.steps);
}

void fe_ecc_encode_hidden(struct fe_ecc *ecc, uint8_t *page)
{
	if (ecc->hidden_bytes)
		encode_words(ecc, page, 0, ecc->layout.steps);
}

static int locate_flips(const struct fe_ecc *ecc, const struct word *word, uint32_t *flips)
{
	const struct fe_ecc_spec *spec = &ecc->spec->ecc;
	uint8_t whole[FE_ON_DIE_MAX_BYTES];

	if (!ecc->bch)
		return fe_hamming_locate(word->data, spec->step, spec->order, word->parity, flips);
	if (!ecc->hidden_bytes)
		return fe_bch_locate(ecc->bch, word->meta, word->data, word->parity, flips);
	memcpy(whole, word->parity, spec->bytes);
	memcpy(whole + spec->bytes, word->hidden, ecc->hidden_bytes);
	return fe_bch_locate(ecc->bch, word->meta, word->data, whole, flips);
}

static uint8_t *byte_of(const struct fe_ecc *ecc, const struct word *word, uint32_t byte)
{
	const struct fe_ecc_spec *spec = &ecc->spec->ecc;

	if (word->meta && byte < ecc->meta_bytes)
		return word->meta + byte;
	byte -= ecc->meta_bytes;
	if (byte < spec->step)
		return word->data + byte;
	byte -= spec->step;
	return byte < spec->bytes ? word->parity + byte : word->hidden + (byte - spec->bytes);
}

static void toggle(const struct fe_ecc *ecc, const struct word *word, const uint32_t *flips,
		   int count)
{
	for (int i = 0; i < count; i++)
		*byte_of(ecc, word, flips[i] / 8) ^= (uint8_t)(1u << flips[i] % 8);
}

static bool is_erased(const struct fe_ecc *ecc, const struct word *word)
{
	return fe_all_bytes(word->data, ecc->spec->ecc.step, 0xff) &&
	       (!word->meta || fe_all_bytes(word->meta, ecc->meta_bytes, 0xff));
}

/* Returns the number of bitflips corrected, or -1 with the codeword left as it was. */
static int correct_word(const struct fe_ecc *ecc, const struct word *word)
{
	const struct fe_ecc_spec *spec = &ecc->spec->ecc;
	uint32_t flips[FE_BCH_MAX_STRENGTH];
	int count = locate_flips(ecc, word, flips);

	toggle(ecc, word, flips, count);
	if (spec->correct_erased || count < 0 || !is_erased(ecc, word))
		return count;

	/* BCH does not count a bitflip in the parity's padding, but it too fails an erased step. */
	if (!count && fe_all_bytes(word->parity, spec->bytes, 0xff))
		return 0;
	toggle(ecc, word, flips, count);
	return -1;
}

/* Adds the zero bits of `bytes` to `zeros`, but stops once that is above `limit`. */
static uint32_t add_zeros(uint32_t zeros, const uint8_t *bytes, uint32_t length, uint32_t limit)
{
	for (uint32_t i = 0; i < length && zeros <= limit; i++)
		if (bytes[i] != 0xff)
			zeros += (uint32_t)__builtin_popcount(bytes[i] ^ 0xffu);
	return zeros;
}

/*
 * With plain parity an erased step is not a valid codeword. So, as in a driver, a step counts as
 * erased if it has no more zero bits than the strength.
 */
static int correct_plain_word(const struct fe_ecc *ecc, const struct word *word)
{
	const struct fe_ecc_spec *spec = &ecc->spec->ecc;
	const uint32_t zeros = add_zeros(add_zeros(0, word->parity, spec->bytes, spec->strength),
					 word->data, spec->step, spec->strength);
	uint32_t flips[FE_BCH_MAX_STRENGTH];

	if (zeros <= spec->strength) {
		if (zeros && !spec->correct_erased)
			return -1;
		memset(word->data, 0xff, spec->step);
		return (int)zeros;
	}
	toggle_mask(ecc, word->parity);

	const int count = locate_flips(ecc, word, flips);

	toggle(ecc, word, flips, count);
	return count;
}

struct fe_ecc_result fe_ecc_decode(struct fe_ecc *ecc, uint8_t *page, uint32_t first,
				   uint32_t count)
{
	struct fe_ecc_result result = { 0 };

	gather_parity(ecc, page);
	for (uint32_t step = first; step < first + count; step++) {
		struct word word = word_of(ecc, page, step);
		const int flips = ecc->spec->ecc.parity == FE_PARITY_PLAIN
					  ? correct_plain_word(ecc, &word)
					  : correct_word(ecc, &word);

		if (flips < 0) {
			result.failed++;
			ecc->failures++;
			continue;
		}
		result.corrected += (uint32_t)flips;
		result.max_bitflips = FE_MAX(result.max_bitflips, (uint32_t)flips);
	}
	/* Linux's software ECC counts a flip in the parity, but returns the OOB as read. */
	if (is_on_die(ecc) && result.corrected)
		scatter_parity(ecc, page);
	return result;
}

uint64_t fe_ecc_failures(const struct fe_ecc *ecc)
{
	return ecc->failures;
}

static bool is_interleaved(const struct fe_ecc *ecc)
{
	return ecc->layout.steps && ecc->spec->ecc.layout == FE_LAYOUT_INTERLEAVED;
}

void fe_ecc_to_physical(struct fe_ecc *ecc, uint8_t *page)
{
	uint32_t size = ecc->spec->ecc.step, share = ecc->layout.share;

	if (!is_interleaved(ecc))
		return;
	memcpy(ecc->scratch, page + ecc->spec->page_size, ecc->spec->oob_size);
	for (uint32_t step = ecc->layout.steps; step-- > 0;) {
		uint8_t *cells = page + step * (size + share);

		memmove(cells, page + step * size, size);
		memcpy(cells + size, ecc->scratch + step * share, share);
	}
}

void fe_ecc_to_logical(struct fe_ecc *ecc, uint8_t *page)
{
	uint32_t size = ecc->spec->ecc.step, share = ecc->layout.share;

	if (!is_interleaved(ecc))
		return;
	for (uint32_t step = 0; step < ecc->layout.steps; step++) {
		const uint8_t *cells = page + step * (size + share);

		memcpy(ecc->scratch + step * share, cells + size, share);
		memmove(page + step * size, cells, size);
	}
	memcpy(page + ecc->spec->page_size, ecc->scratch, ecc->spec->oob_size);
}
