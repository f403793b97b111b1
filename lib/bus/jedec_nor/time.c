/* How an activity ends as the virtual clock moves. */
#include "bus/jedec_nor/state.h"

#include "bus/rest.h"
#include <string.h>

/*
 * Two reads show a toggle. A driver that adds sectors to an erase, or means to suspend it, reads
 * Q6 and Q3 a few times first and must still be in time.
 */
#define TOGGLE_POLLS 2
#define ERASE_POLLS  5

static void forget_sectors(struct flashemu_nor *nor)
{
	memset(nor->selected, 0, nor->port.spec->blocks * sizeof(nor->selected[0]));
	nor->sector_started = false;
	nor->next_sector = nor->sectors_waiting = 0;
}

void fe_jedec_reset(struct flashemu_nor *nor)
{
	if (nor->activity != IDLE && nor->activity != PROGRAMMING)
		forget_sectors(nor);
	nor->activity = IDLE;
	nor->step = START;
	nor->failure_polls = 0;
	nor->failed = nor->autoselect = false;
}

static int start_next_sector(struct flashemu_nor *nor)
{
	while (!nor->selected[nor->next_sector])
		nor->next_sector++;

	const struct fe_op op = { .kind = FE_OP_ERASE, .block = nor->next_sector++ };
	const unsigned int polls = nor->port.polls;

	nor->sectors_waiting--;
	nor->sector_started = true;

	const int status =
		fe_port_start(&nor->port, &op, fe_nanoseconds(nor->port.spec->times.erase));

	nor->port.polls = polls; /* to the host, all the sectors are one operation */
	return status;
}

static int settle_sector_erase(struct flashemu_nor *nor)
{
	while (!fe_array_busy(nor->port.array)) {
		nor->failed = nor->sector_started && fe_port_failed(&nor->port);
		if (nor->failed)
			return 0;
		if (!nor->sectors_waiting) {
			forget_sectors(nor);
			nor->activity = IDLE;
			return 0;
		}

		const int status = start_next_sector(nor);

		if (status)
			return status;
	}
	if (nor->activity == SUSPENDING && !fe_port_timer(&nor->port)) {
		fe_array_suspend(nor->port.array);
		nor->suspended = true;
		nor->activity = IDLE;
	}
	return 0;
}

static bool is_working(const struct flashemu_nor *nor)
{
	return nor->activity != IDLE && !nor->failed;
}

int fe_jedec_settle(struct flashemu_nor *nor)
{
	if (!is_working(nor))
		return 0;
	if (nor->activity == WINDOW) {
		if (fe_port_timer(&nor->port))
			return 0;
		nor->activity = SECTOR_ERASING;
		nor->port.polls = 0;
	}
	if (nor->activity == SECTOR_ERASING || nor->activity == SUSPENDING)
		return settle_sector_erase(nor);
	if (!fe_array_busy(nor->port.array)) {
		nor->failed = fe_port_failed(&nor->port);
		if (!nor->failed)
			nor->activity = IDLE;
	}
	return 0;
}

static uint64_t time_to_next_change(const struct flashemu_nor *nor)
{
	if (!is_working(nor))
		return UINT64_MAX;

	const uint64_t timer = fe_port_timer(&nor->port), busy = fe_array_busy(nor->port.array);

	if (nor->activity == WINDOW)
		return timer;
	return nor->activity == SUSPENDING ? FE_MIN(timer, busy) : busy;
}

static int pass_time(struct flashemu_nor *nor, uint64_t ns)
{
	int status = fe_jedec_settle(nor);

	while (!status && ns) {
		const uint64_t next = time_to_next_change(nor), step = FE_MIN(ns, next);

		ns -= step;
		status = fe_array_advance(nor->port.array, step);
		if (!status)
			status = fe_jedec_settle(nor);
	}
	return status;
}

int fe_jedec_pass_cycles(struct flashemu_nor *nor, size_t count)
{
	return pass_time(nor, fe_port_cycles(&nor->port, count, nor->port.cycle_ps));
}

/* A poll never skips a state of the datasheet's status tables, so that the host sees them all. */
int fe_jedec_pass_poll(struct flashemu_nor *nor)
{
	if (!is_working(nor))
		return 0;

	uint64_t remaining = time_to_next_change(nor);
	const bool quick = nor->activity == PROGRAMMING || nor->activity == SUSPENDING;

	if (nor->activity == SECTOR_ERASING)
		remaining += fe_nanoseconds(nor->sectors_waiting * nor->port.spec->times.erase);
	return pass_time(nor,
			 fe_port_poll(&nor->port, remaining, quick ? TOGGLE_POLLS : ERASE_POLLS));
}

int fe_jedec_enter(struct flashemu_nor *nor)
{
	const int status = fe_port_enter(&nor->port);

	if (status <= 0)
		return status;
	*nor = (struct flashemu_nor){ .port = nor->port };
	forget_sectors(nor);
	return 0;
}

int flashemu_nor_delay(struct flashemu_nor *nor, uint64_t nanoseconds)
{
	const int status = fe_jedec_enter(nor);

	return status ? status : pass_time(nor, nanoseconds);
}

int fe_nor_rest(struct flashemu_nor *nor)
{
	int status = fe_jedec_enter(nor);

	nor->step = START;
	if (!status)
		status = fe_jedec_settle(nor);
	while (!status && is_working(nor))
		status = pass_time(nor, time_to_next_change(nor));
	return status;
}
