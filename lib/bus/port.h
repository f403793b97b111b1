/*
 * What every bus decoder needs of its chip: power, bus cycles, busy time and polling. Time is
 * virtual and moves only with the bus, so a poll that finds the chip busy moves the clock part of
 * the way to the end of the wait. A driver that polls then ends quickly, and one that does not
 * finds the chip busy.
 */
#ifndef FE_PORT_H
#define FE_PORT_H

#include "chip/chip.h"

#define FE_MICROSECONDS(n) ((n)*UINT64_C(1000))

/* What the host reads when the chip does not drive the lines. */
#define FE_FLOATING 0xff

struct fe_port {
	const struct fe_spec *spec;
	struct fe_array *array;
	uint64_t epoch;	      /* that the decoder's volatile state belongs to */
	uint64_t cycle_ps;    /* one byte over the bus */
	uint64_t spare_ps;    /* less than a nanosecond, not yet on the clock */
	uint64_t timer;	      /* the end of a wait other than a program or erase of the cells */
	uint64_t reset_end;   /* when the latest reset ends */
	bool timer_programs;  /* the timer's wait is for a program of OTP, fuses or links */
	unsigned int polls;   /* that have seen the present wait */
	bool refused;	      /* the array would not start the latest operation */
	enum fe_op_kind kind; /* of that operation */
};

/* Fails unless the chip has this bus, which messages call `name`. */
int fe_port_init(struct fe_port *port, struct flashemu_chip *chip, enum fe_bus bus,
		 const char *name, struct flashemu_error *error);

/*
 * Every public call begins with this. Returns 1 if the decoder must now reset to its power-on state
 * (always so the first time), 0 if not, or FLASHEMU_ERR_POWER.
 */
int fe_port_enter(struct fe_port *port);

uint64_t fe_nanoseconds(double seconds);

/* The nanoseconds that `count` cycles of `ps` picoseconds add to the clock. */
uint64_t fe_port_cycles(struct fe_port *port, uint64_t count, uint64_t ps);

/* Starts a program or erase. Once it has ended, fe_port_failed() tells whether it failed. */
int fe_port_start(struct fe_port *port, const struct fe_op *op, uint64_t ns);
bool fe_port_failed(const struct fe_port *port);

/* Makes the chip busy with something else, such as a read or a register write. */
void fe_port_set_timer(struct fe_port *port, uint64_t ns);
uint64_t fe_port_timer(const struct fe_port *port);

/* Nanoseconds until both the operation and the timer have ended. */
uint64_t fe_port_busy(const struct fe_port *port);

/* Stops whatever runs, and stays busy for tRST. A second reset does not shorten the first. */
void fe_port_reset(struct fe_port *port);

/*
 * How far to move the clock after a poll that saw a wait with `remaining` nanoseconds to go, so
 * that it ends just after it has been seen `polls` times.
 */
uint64_t fe_port_poll(struct fe_port *port, uint64_t remaining, unsigned int polls);

/* Reads NOR from any address, wrapping at the chip's end. Takes no time. */
int fe_port_read_nor(struct fe_port *port, uint64_t address, uint8_t *bytes, size_t length);

/* Reads a raw NAND page, which must be on the chip. Takes no time. */
int fe_port_read_page(struct fe_port *port, uint32_t row, uint8_t *raw);

uint64_t fe_chip_erase_time(const struct fe_spec *spec);

/* Fails unless a row address of 3 bytes, the page in its low bits, reaches every NAND page. */
int fe_check_rows(const struct fe_spec *spec, struct flashemu_error *error);

/* The address cycles of parallel NAND. */
static inline unsigned int fe_column_cycles(const struct fe_spec *spec)
{
	return spec->page_size > 512 ? 2 : 1;
}

static inline unsigned int fe_row_cycles(const struct fe_spec *spec)
{
	return spec->pages > 0x10000 ? 3 : 2;
}

/* Numbers of `size` bytes, up to 8. */
uint64_t fe_get_le(const uint8_t *bytes, size_t size);
void fe_put_le(uint8_t *bytes, uint64_t value, size_t size);
void fe_put_be(uint8_t *bytes, uint64_t value, size_t size);

/* Copies what `source` has from `offset` on, up to `length` bytes, and leaves the rest alone. */
void fe_copy_from(uint8_t *bytes, size_t length, const void *source, size_t size, uint64_t offset);

#endif
