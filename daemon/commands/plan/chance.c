#include "commands/plan/chance.h"
#include <float.h>
#include <stdlib.h>

/* Terms this much smaller than the result cannot change it. */
#define NEGLIGIBLE 1e-22

/* How many of a run's blocks can be bad. Block 0 never is. */
static uint32_t exposed(struct chance_run run)
{
	return run.blocks - (run.first == 0 && run.blocks);
}

/*
 * Each term follows from its neighbour, outwards from the likeliest, so there are no factorials to
 * overflow and no differences to cancel.
 */
double chance_of_overflow(struct chance_chip chip, struct chance_run run)
{
	const double inside = exposed(run), outside = chip.blocks - 1 - inside, bad = chip.bad;
	const int64_t mode = (int64_t)((inside + 1) * (bad + 1) / (inside + outside + 2));
	double sums[2] = { 0, 0 }; /* fits, overflows */
	double term = 1;

	for (int64_t n = mode; term >= DBL_MIN; n++) {
		const double x = (double)n;

		sums[n > run.spare] += term;
		term *= (inside - x) * (bad - x) / ((x + 1) * (outside - bad + x + 1));
	}
	term = 1;
	for (int64_t n = mode; n > 0 && term >= DBL_MIN; n--) {
		const double x = (double)n;

		term *= x * (outside - bad + x) / ((inside - x + 1) * (bad - x + 1));
		sums[n - 1 > run.spare] += term;
	}
	return sums[1] / (sums[0] + sums[1]);
}

/*
 * For several runs, treat each block as bad independently of the others, and then keep only the
 * cases with the right total of bad blocks. Those cases are the chips that we want, and are all
 * equally likely. A spread is the distribution of the number of bad blocks in a part of the chip.
 * The spreads of independent parts combine by convolution.
 */
struct spread {
	uint32_t first, count;
	struct weight {
		double fits, overflows;
	} * weights; /* for `first` bad blocks, one more, and so on; NULL if out of memory */
};

struct walk {
	const struct chance_run *next, *end; /* sorted, each run before those inside it */
	double odds;			     /* of one block being bad */
	double cutoff;
};

static double total(struct weight weight)
{
	return weight.fits + weight.overflows;
}

/* The weight of x + 1 bad blocks among `blocks`, over that of x. */
static double binomial_ratio(const struct walk *walk, uint32_t blocks, uint32_t x)
{
	return walk->odds * (blocks - x) / (x + 1);
}

static struct spread binomial(const struct walk *walk, uint32_t blocks)
{
	const uint32_t mode = (uint32_t)((blocks + 1) * walk->odds / (1 + walk->odds));
	uint32_t first = mode, last = mode;
	double low = 1, high = 1;

	while (first > 0 && low > walk->cutoff)
		low /= binomial_ratio(walk, blocks, --first);
	while (last < blocks && high > walk->cutoff)
		high *= binomial_ratio(walk, blocks, last++);

	struct spread spread = { .first = first, .count = last - first + 1 };

	spread.weights = calloc(spread.count, sizeof(*spread.weights));
	for (uint32_t i = 0; spread.weights && i < spread.count; i++) {
		spread.weights[i].fits = low;
		low *= binomial_ratio(walk, blocks, first + i);
	}
	return spread;
}

/* Scales the largest weight to 1, and drops both ends where they do not matter. */
static void trim(const struct walk *walk, struct spread *spread)
{
	double largest = 0;
	uint32_t skip = 0;

	for (uint32_t i = 0; i < spread->count; i++)
		largest = FE_MAX(largest, total(spread->weights[i]));
	while (total(spread->weights[spread->count - 1]) < largest * walk->cutoff)
		spread->count--;
	while (total(spread->weights[skip]) < largest * walk->cutoff)
		skip++;
	spread->first += skip;
	spread->count -= skip;
	for (uint32_t i = 0; i < spread->count; i++) {
		spread->weights[i].fits = spread->weights[i + skip].fits / largest;
		spread->weights[i].overflows = spread->weights[i + skip].overflows / largest;
	}
}

/* Convolves two spreads, and frees both. */
static struct spread join(const struct walk *walk, struct spread a, struct spread b)
{
	struct spread sum = { .first = a.first + b.first, .count = a.count + b.count - 1 };

	if (a.weights && b.weights)
		sum.weights = calloc(sum.count, sizeof(*sum.weights));
	for (uint32_t i = 0; sum.weights && i < a.count; i++) {
		const struct weight x = a.weights[i];

		for (uint32_t j = 0; j < b.count; j++) {
			const struct weight y = b.weights[j];

			sum.weights[i + j].fits += x.fits * y.fits;
			sum.weights[i + j].overflows +=
				x.overflows * total(y) + x.fits * y.overflows;
		}
	}
	free(a.weights);
	free(b.weights);
	if (sum.weights)
		trim(walk, &sum);
	return sum;
}

/* The spread of one run. It consumes the runs inside that one from `walk`. */
static struct spread spread_of(struct walk *walk, struct chance_run run)
{
	struct spread spread = binomial(walk, 0);
	uint32_t rest = exposed(run);

	while (walk->next < walk->end && walk->next->first < run.first + run.blocks) {
		const struct chance_run inner = *walk->next++;

		rest -= exposed(inner);
		spread = join(walk, spread, spread_of(walk, inner));
	}
	spread = join(walk, spread, binomial(walk, rest));
	for (uint32_t i = 0; spread.weights && i < spread.count; i++) {
		if (spread.first + i > run.spare)
			spread.weights[i] = (struct weight){ 0, total(spread.weights[i]) };
	}
	return spread;
}

static int outer_first(const void *left, const void *right)
{
	const struct chance_run *a = left, *b = right;

	if (a->first != b->first)
		return a->first < b->first ? -1 : 1;
	return (a->blocks < b->blocks) - (a->blocks > b->blocks);
}

static bool runs_nest(const struct chance_run *sorted, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		const uint32_t end = sorted[i].first + sorted[i].blocks;

		for (size_t j = i + 1; j < count && sorted[j].first < end; j++)
			if (sorted[j].first + sorted[j].blocks > end)
				return false;
	}
	return true;
}

/* Makes `chance` exact. On entry it holds an upper bound, and `least` is a lower bound. */
static bool refine(struct chance_chip chip, const struct chance_run *sorted, size_t count,
		   double least, struct chance *chance)
{
	struct walk walk = {
		.next = sorted,
		.end = sorted + count,
		.odds = (double)chip.bad / (chip.blocks - 1 - chip.bad),
		.cutoff = FE_MAX(least * NEGLIGIBLE, DBL_MIN),
	};
	const struct spread all = spread_of(&walk, (struct chance_run){ 0, chip.blocks, chip.bad });

	if (!all.weights)
		return false;

	/* The odds make the wanted total the likeliest, so it has not been trimmed. */
	const struct weight weight = all.weights[chip.bad - all.first];

	chance->value = FE_MIN(FE_MAX(weight.overflows / total(weight), least), chance->value);
	free(all.weights);
	return true;
}

bool chance_of_any_overflow(struct chance_chip chip, const struct chance_run *runs, size_t count,
			    struct chance *chance)
{
	struct chance_run *risky = calloc(count + 1, sizeof(*risky));
	double sum = 0, least = 0;
	size_t kept = 0;
	bool done = true;

	if (!risky)
		return false;
	for (size_t i = 0; i < count; i++) {
		const double value = chance_of_overflow(chip, runs[i]);

		sum += value;
		least = FE_MAX(least, value);
		if (value > 0)
			risky[kept++] = runs[i];
	}
	qsort(risky, kept, sizeof(*risky), outer_first);
	chance->value = FE_MIN(sum, 1);
	chance->exact = chance->value == least || runs_nest(risky, kept);
	if (chance->exact && chance->value > least)
		done = refine(chip, risky, kept, least, chance);
	free(risky);
	return done;
}
