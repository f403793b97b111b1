/*
 * The glue makes U-Boot's sandbox, which is an ordinary program, into a board with flashemu's
 * chips. It is built with U-Boot, on the user's machine, and is no part of flashemu's program.
 *
 * U-Boot's sources are not changed. Where it has no hook, the linker sends its calls of NAME() to
 * __wrap_NAME(), which can go on to __real_NAME(). That works only for calls from another file.
 */
#ifndef GLUE_H
#define GLUE_H

#include <config.h>
#if __has_include(<common.h>)
#include <common.h>
#endif
#include <linux/types.h>
#include <env.h>
#include <errno.h>
#include <image.h>
#include <malloc.h>
#include <mapmem.h>
#include <stdio.h>
#include <vsprintf.h>
#include <asm/global_data.h>
#include <linux/kernel.h>
#include <linux/sizes.h>
#include <linux/string.h>

#include "host.h"
#include "protocol.h"

DECLARE_GLOBAL_DATA_PTR;

/* Declares __real_NAME(), where a header has declared NAME(). */
#define REAL(name) extern __typeof__(name) __real_##name

struct range {
	ulong start, end;
};

static inline bool overlap(struct range a, struct range b)
{
	return a.start < b.end && b.start < a.end;
}

/* ---- board.c ---- */

/* Each ends the boot, with a phrase for the user. */
void __noreturn __printf(1, 2) fail(const char *format, ...);
void __noreturn __printf(1, 2) no_verdict(const char *format, ...);

/* Reads a number in hex, and moves `*text` past it and the space after it. */
ulong next_number(const char **text);

/* How many bytes of RAM there are from `address` on; 0 if it is outside. */
ulong ram_after(ulong address);

/* Whether the board has RAM there, going by --ram and by an address that its script has used. */
bool is_surely_ram(ulong address, ulong used);

/* ---- flash.c ---- */

struct mtd_info;

struct chip {
	struct mtd_info *mtd;
	enum chip_kind kind;
	int fd;
	const char *parts; /* as in mtdparts */
	u8 *good;	   /* for each block, whether it is known to be so */
	bool protected;	   /* the script has locked a part of it */
};

/* Whose programs and erases these are. */
extern enum writer {
	WRITER_SCRIPT,
	WRITER_ENV,
	WRITER_UBI
} writer;

/* Makes a call that returns an int on behalf of a writer. */
#define AS_WRITER(who, call)                                                                       \
	({                                                                                         \
		const enum writer outer = writer;                                                  \
		writer = (who);                                                                    \
		const int result = (call);                                                         \
		writer = outer;                                                                    \
		result;                                                                            \
	})

extern struct chip chips[];
extern int chip_count;

/* ---- partitions.c ---- */

/* The partition that holds an offset of a chip, or the chip itself. */
struct mtd_info *partition_at(struct mtd_info *chip, u64 offset);

/* ---- expect.c ---- */

/* A file of --expect. All is 0 if there is none. */
struct expected {
	const char *path;
	const void *bytes;
	ulong size;
};

/* Count `index` up from 0, until there is none. */
struct expected expected_file(int index);

/* The longest that lies at `address`. */
struct expected expected_at(ulong address);

/* ---- kernel.c: what the latest bootm, bootz or booti was given ---- */

/* Such as `the FIT from volume "kernel"`. */
const char *kernel_name(void);
int kernel_arch(void);

/* Where the kernel is now, without the image around it. */
struct range kernel_range(void);

/* Without an appended device tree; 0 if this is no zImage. */
ulong zimage_size(const void *kernel);

bool is_expected_fit(const void *fit);

/* Whether a part of a FIT has a hash that U-Boot verifies, or the whole FIT is expected. */
bool is_known_in_fit(const void *fit, int node);

/* Whether these are the data of a uImage whose CRC is right. */
bool is_in_uimage(ulong address);

/* Ends the boot unless the kernel is whole. Returns how many bytes from its start are known. */
ulong check_kernel(void);

/* "WHAT (ARCH KIND) from WHERE" */
void describe_kernel(char *text, size_t size);

/* ---- tree.c ---- */

void before_fdt_command(int argc, char *const argv[]);
void after_fdt_command(bool succeeded);

/* The third argument of bootm, bootz or booti, or NULL. */
void note_tree_argument(const char *argument);

/* As a board's `bootm prep`. */
void prepare_tree(void);

/* Ends the boot unless the kernel gets a whole tree, or needs none. Takes check_kernel()'s count.
 */
void check_tree(ulong known_bytes);

/* ---- handover.c ---- */

/* Around bootm, bootz and booti. */
void before_boot_command(int argc, char *const argv[]);
void after_boot_command(bool succeeded);

/* ---- loads.c ---- */

/* Notes where the bytes at `address` are coming from. */
void note_flash_read(ulong address, ulong length, struct mtd_info *chip, u64 offset);
void note_command(int argc, char *const argv[]);

/* Where the bytes at `address` came from, such as `volume "kernel"`. */
const char *source_of(ulong address);

#endif
