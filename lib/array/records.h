/*
 * What the array keeps in the image's body, byte for byte. All zeros must mean a new chip, since
 * that is what a hole in the file reads as. docs/internals/image-format.md places each record.
 */
#ifndef FE_RECORDS_H
#define FE_RECORDS_H

#include <assert.h>
#include <stdint.h>

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "images are little-endian, and their records are used as they lie"
#endif

#define FE_MAX_BIT_LINES  6
#define FE_MAX_STUCK_BITS 4096

struct fe_state {
	uint64_t clock; /* nanoseconds of work */
	double aged;	/* seconds added by `age` */
	double stress;	/* the retention clock: both of those, as seconds at 25 C */
	uint64_t reads, programs, erases, failures, power_cuts;
	uint64_t logged[2];    /* by enum fe_log: entries ever made; N is at N mod 128 */
	uint64_t added_cycles; /* by `wear` on the whole chip */
	uint64_t otp_locks;    /* a bit for each region */
	uint32_t stuck_bits;   /* entries in use */
	uint32_t reserved[7];
};

enum fe_block_flag {
	FE_BLOCK_LOCKED = 1 << 0,
	FE_BLOCK_INTERRUPTED = 1 << 1,
	FE_BLOCK_WEAK = 1 << 2,	      /* its erase was cut late: data written here goes bad */
	FE_BLOCK_STUCK = 1 << 3,      /* the table of stuck bits names it */
	FE_BLOCK_UNREADABLE = 1 << 4, /* it went bad in a read */
	FE_BLOCK_UNTRIMMED = 1 << 5,  /* erased cells still take disk space */
	FE_BLOCK_MARKED = 1 << 6,     /* it has been marked bad since the erase */
	FE_BLOCK_FLIPPED = 1 << 7,    /* bits have been flipped on request since the erase */
};

struct fe_block_record {
	uint32_t generation; /* complete erases; raising it is the erase */
	uint8_t bad;	     /* enum fe_bad_cause: 2 if worn out, 3 if made bad */
	uint8_t flags;
	uint8_t bit_line_count;
	uint8_t reserved0;
	uint32_t used_pages; /* up to the highest programmed one */
	uint32_t reserved1;
	uint64_t cycles; /* erases begun, and `wear` on this block */
	uint64_t reads;
	double program_dose;		      /* 1 after each page was programmed once, in order */
	uint32_t bit_lines[FE_MAX_BIT_LINES]; /* over-programmed */
};

enum fe_page_flag {
	FE_PAGE_HAS_CELLS = 1 << 0, /* without it the page is erased, whatever its cells hold */
	FE_PAGE_WEAK = 1 << 1,	    /* its program was cut early: the next one goes bad */
	FE_PAGE_FLAGS = (1 << 2) - 1,
};

/*
 * A record from before the last erase, whose `generation` is not the block's, counts as all zero.
 */
struct fe_page_record {
	uint32_t generation;
	uint8_t flags;
	uint8_t programs;
	uint8_t stable_reads; /* good reads left before the unstable bits show */
	uint8_t reserved;
	uint64_t reads;
	double programmed_at; /* on the retention clock */
	uint16_t unstable_first, unstable_end;
	uint32_t injected_flips;
};

struct fe_stuck_bit {
	uint32_t block, page;
	uint32_t bit; /* 8 * column + bit number */
	uint32_t value;
};

/* Follows the state, and fills the room up to the registers. flipped.c explains it. */
#define FE_MAX_LISTED_FLIPS 367

struct fe_flip_list {
	uint64_t count;
	uint64_t entries[FE_MAX_LISTED_FLIPS];
};

static_assert(sizeof(struct fe_flip_list) == 2944, "the image format has changed");
static_assert(sizeof(struct fe_state) == 128, "the image format has changed");
static_assert(sizeof(struct fe_block_record) == 64, "the image format has changed");
static_assert(sizeof(struct fe_page_record) == 32, "the image format has changed");
static_assert(sizeof(struct fe_stuck_bit) == 16, "the image format has changed");

#endif
