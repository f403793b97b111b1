/*
 * What a sweep has found. There is one result for each cut of the work. If the check was cut too,
 * that result points to a run of "recoveries", one for each cut of the check. An inferred result
 * shares the recoveries of its source. Readers see all of them as one sequence of rows, with a row
 * for each point.
 */
#ifndef FE_SWEEP_RESULTS_H
#define FE_SWEEP_RESULTS_H

#include "sweep/points.h"

enum fe_result_state {
	FE_NOT_RUN,
	FE_PASSED,
	FE_FAILED,
};

struct fe_result {
	uint8_t state; /* enum fe_result_state */
	bool inferred;
	bool uncorrectable; /* the check read a page that ECC could not correct */
	bool has_read;
	float seconds;
	uint64_t detail;	/* for the callback that runs the check */
	struct fe_point source; /* the point at which the check really ran */
	uint64_t first_recovery;
	uint32_t recoveries, failed_recoveries;
};

/* A cut in the check, and the result of the next check. */
struct fe_recovery {
	uint64_t cut;
	struct fe_record_op op;
	struct fe_result result;
};

struct fe_results {
	const struct fe_worker_board *board;
	const struct fe_record *record; /* NULL in a sweep of seeds, which `cuts` then holds */
	const uint64_t *cuts;
	struct fe_result *list; /* one for each cut */
	size_t count;
	const struct fe_recovery *recoveries;
	bool seconds_only; /* only a point with two cuts was asked for, so hide its first check */
};

/* One point. */
struct fe_row {
	size_t index;	 /* of its first cut */
	uint32_t number; /* 1 for that cut alone, and counting on through its recoveries */
	struct fe_point point;
	const struct fe_record_op *second_op; /* or NULL */
	struct fe_result result;
};

/* Moves a row, zeroed at first, on to the next. */
bool fe_results_next(const struct fe_results *results, struct fe_row *row);

struct fe_summary {
	uint64_t passed, failed, not_run;
	uint64_t twice; /* points with two cuts */
	uint64_t inferred;
	uint64_t uncorrectable; /* points that passed although ECC failed in the check */
	struct fe_row first_uncorrectable;
	bool has_read;
	double seconds;
};

struct fe_summary fe_results_summary(const struct fe_results *results);

/*
 * Neighbouring cuts of the work that are unsafe in the same way: alone, or only if the check is cut
 * too. In a sweep of seeds, each failed seed is a window of its own.
 */
struct fe_window {
	struct fe_row first, last; /* failures */
	uint64_t failed;
};

/* Moves a window, zeroed at first, on to the next. */
bool fe_results_next_window(const struct fe_results *results, struct fe_window *window);

/* As "early in the erase of block 4, then in the check, late in the erase of block 2". */
struct fe_label fe_row_describe(const struct fe_results *results, const struct fe_row *row);

/* As "unsafe from the erase of block 4 to the program of block 4 page 3: 14 of 52 points". */
struct fe_label fe_window_title(const struct fe_results *results, const struct fe_window *window,
				uint64_t points);

#endif
