/*
 * The JEDEC command set of parallel NOR, as the MX29F040C's datasheet gives it. A sequence of write
 * cycles forms a command, which starts an activity such as an erase. Until the virtual clock
 * reaches the activity's end, read cycles return its status.
 */
#ifndef FE_JEDEC_NOR_STATE_H
#define FE_JEDEC_NOR_STATE_H

#include "bus/port.h"
#include <flashemu/nor.h>

/* Table 3. Commands decode A10 to A0 only, so 5555h and 2AAAh work too. */
#define COMMAND_ADDRESS_MASK 0x7ff

enum activity {
	IDLE, /* an erase may be suspended */
	PROGRAMMING,
	CHIP_ERASING,
	WINDOW, /* more sectors may join the erase */
	SECTOR_ERASING,
	SUSPENDING,
};

/* How far a command sequence has come. */
enum step {
	START,
	UNLOCKING,
	UNLOCKED,
	PROGRAM_DATA,
	ERASE_SETUP,
	ERASE_UNLOCKING,
	ERASE_UNLOCKED,
};

struct flashemu_nor {
	struct fe_port port;
	enum activity activity;
	enum step step;
	bool failed; /* Q5: the activity stays until a reset */
	unsigned int failure_polls;
	bool autoselect;
	bool suspended;
	uint8_t programmed; /* the byte, for Q7 */
	uint8_t toggles;    /* Q6 and Q2 */
	uint64_t earliest_suspend;

	/* A sector erase takes the selected sectors one by one, in rising order. */
	bool sector_started;
	uint32_t next_sector;
	uint32_t sectors_waiting;
	bool selected[];
};

static inline bool is_selected(const struct flashemu_nor *nor, uint32_t address)
{
	return nor->selected[fe_block_at(nor->port.spec, address)];
}

/* ---- time.c ---- */

/* Every public call begins with this. It resets the state if the power has been off. */
int fe_jedec_enter(struct flashemu_nor *nor);

/* Returns to reading the array. A suspended erase stays suspended. */
void fe_jedec_reset(struct flashemu_nor *nor);

/* Updates the state for whatever has ended by now. */
int fe_jedec_settle(struct flashemu_nor *nor);

/* Move the clock by bus cycles, or by one poll of the status (see port.h). */
int fe_jedec_pass_cycles(struct flashemu_nor *nor, size_t count);
int fe_jedec_pass_poll(struct flashemu_nor *nor);

#endif
