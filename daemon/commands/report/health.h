/*
 * How near the stored data is to being lost: the bits in error now, and a forecast. Errors only
 * grow with age, so a page's lifetime is found by bisection. Most pages need just one forecast,
 * which shows that they outlast the weakest page so far.
 *
 * Call these with the board's lock. A failure returns a negative status.
 */
#ifndef REPORT_HEALTH_H
#define REPORT_HEALTH_H

#include "commands/report/survey.h"

/* How far the forecast looks, at any temperature. */
#define HEALTH_HORIZON (1000 * FE_YEAR)

#define HEALTH_FORECASTS 3

struct health_forecast {
	double celsius;
	double seconds; /* until the first page is lost; HEALTH_HORIZON if none is by then */
	uint32_t block, page;
};

/* Totals over all the blocks that health_check() has seen. */
struct health {
	struct flashemu_chip *chip;
	uint64_t data_pages; /* that read correctly; the forecasts are for these */
	uint64_t lost_pages;
	struct health_forecast weakest; /* at FE_STRESS_CELSIUS, where it may pass the horizon */
	uint8_t expected[FE_MAX_PAGE_SIZE + 2 * FE_MAX_OOB_SIZE];
	uint8_t aged[FE_MAX_PAGE_SIZE + 2 * FE_MAX_OOB_SIZE];
};

struct block_health {
	bool checked;	/* false for a bad block that holds nothing of value */
	uint32_t flips; /* in the worst step that ECC corrects */
	uint32_t lost_pages;
};

void health_start(struct health *health, struct flashemu_chip *chip);

/* Reads each page of a block through ECC, and adds it to `health`. Changes nothing on the chip. */
int health_check(struct health *health, const struct surveyed_block *block,
		 struct block_health *result, struct flashemu_error *error);

/* The forecast for the blocks checked so far. `index` picks one of the rising temperatures. */
struct health_forecast health_forecast(const struct health *health, size_t index);

#endif
