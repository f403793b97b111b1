/* The board: its RAM, its clock, its keys, and the ways in which it can stop. */
#include "glue.h"
#include <command.h>
#include <fdt_support.h>
#include <init.h>
#include <asm/state.h>
#include <u-boot/sha256.h>

/*
 * A process can have no memory below this address. For a board whose RAM starts at 0, a stand-in
 * takes what U-Boot puts there through map_sysmem(), which is how it places a kernel.
 */
#define LOWEST_ADDRESS SZ_64K
#define STAND_IN_SIZE  CONFIG_SYS_BOOTM_LEN

/* On the board's clock, which runs only while U-Boot waits or looks at it. */
#define LONGEST_BOOT_SECONDS 600

/* Where --ram does not say, RAM is taken to fill the aligned piece that the script has used. */
#define RAM_PIECE SZ_256M

#define TEXT_SIZE 1024

gd_t *gd;

static ulong ram_start, ram_size = SZ_4G;
static bool is_size_stated;
static char *stand_in;
static ulong microseconds;

void fail(const char *format, ...)
{
	char text[TEXT_SIZE];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	finish(END_FAILED, text);
}

void no_verdict(const char *format, ...)
{
	char text[TEXT_SIZE];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	finish(END_NO_VERDICT, text);
}

ulong next_number(const char **text)
{
	char *end;
	const ulong number = simple_strtoul(*text, &end, 16);

	*text = *end ? end + 1 : end;
	return number;
}

/* ---- RAM ---- */

ulong ram_after(ulong address)
{
	return address - ram_start < ram_size ? ram_start + ram_size - address : 0;
}

bool is_surely_ram(ulong address, ulong used)
{
	if (is_size_stated)
		return ram_after(address);
	if (setting(SET_RAM, 0))
		return ram_after(address) && address / RAM_PIECE <= used / RAM_PIECE;
	return address / RAM_PIECE == used / RAM_PIECE;
}

/* Some commands use an address as a pointer and others translate it, so the two must be equal. */
void *__wrap_map_physmem(phys_addr_t address, ulong length, ulong flags)
{
	return address < LOWEST_ADDRESS && stand_in ? stand_in + address : (void *)address;
}

void __wrap_unmap_physmem(const void *pointer, ulong flags)
{
}

phys_addr_t __wrap_map_to_sysmem(const void *pointer)
{
	const ulong offset = (const char *)pointer - stand_in;

	return stand_in && offset < STAND_IN_SIZE ? offset : (ulong)pointer;
}

static void on_crash(ulong address)
{
	/* Below this are NULL pointers, and above it the host's own. */
	if (address < SZ_4K || address >= ram_start + SZ_4G + ram_size)
		fail("U-Boot crashed");
	if (ram_after(address))
		no_verdict("U-Boot used the address %#lx, but only a kernel can be put in the "
			   "first 64 KiB of RAM here",
			   address);
	no_verdict(
		"U-Boot used the address %#lx, which is outside the RAM at %#lx to %#lx; correct "
		"--ram, or --stub the command if that is a register",
		address, ram_start, ram_start + ram_size - 1);
}

REAL(state_init);
int __wrap_state_init(void)
{
	const char *ram = setting(SET_RAM, 0);

	host_catch_crashes(on_crash);
	if (ram) {
		ram_start = next_number(&ram);
		is_size_stated = *ram;
		ram_size = is_size_stated ? next_number(&ram) : SZ_1G;
	}

	const ulong first = max(ram_start, (ulong)LOWEST_ADDRESS);
	if (first != ram_start)
		stand_in = host_memory(0, STAND_IN_SIZE);
	if (!host_memory(first, ram_start + ram_size - first))
		no_verdict("the host cannot give U-Boot %lu MiB of RAM at %#lx; try --ram with a "
			   "smaller size",
			   ram_size >> 20, ram_start);
	__real_state_init();
	/* The sandbox's own RAM is not used, and this spares the time that clearing it takes. */
	state_get_current()->ram_buf_read = true;
	return 0;
}

REAL(board_init_f);
void __wrap_board_init_f(ulong flags)
{
	static char early_heap[CONFIG_SYS_MALLOC_F_LEN] __aligned(64);

	gd->malloc_base = (ulong)early_heap;
	__real_board_init_f(flags);
}

int dram_init(void)
{
	gd->ram_size = ram_size;
	return 0;
}

/* Newer versions take the start of RAM from here, and older ones just before. */
phys_addr_t board_get_usable_ram_top(phys_size_t total_size)
{
	gd->ram_base = ram_start;
	return ram_start + ram_size;
}

/* bootm moves a device tree to the RAM that starts here, which the sandbox takes to be 0. */
phys_addr_t __wrap_env_get_bootm_low(void)
{
	return env_get_hex("bootm_low", ram_start);
}

/* ---- The clock ---- */

ulong get_tbclk(void)
{
	return 1000000;
}

ulong timer_read_counter(void)
{
	if (++microseconds > LONGEST_BOOT_SECONDS * 1000000UL && !setting(SET_PROMPT, 0))
		fail("U-Boot hangs: it has booted nothing after %d minutes on the board's clock",
		     LONGEST_BOOT_SECONDS / 60);
	return microseconds;
}

void __wrap_os_usleep(ulong delay)
{
	microseconds += delay;
	timer_read_counter();
}

/* ---- Starting ---- */

/* U-Boot's own device tree has only the keys, since the board's drivers are not here. */
void *__wrap_board_fdt_blob_setup(int *status)
{
	static char tree[SZ_64K] __aligned(8);
	const char *path = setting(SET_KEYS, 0);
	ulong size;

	*status = 0;
	fdt_create_empty_tree(tree, sizeof(tree));
	if (!path)
		return tree;

	const void *keys = host_file(path, &size);
	if (!keys || fdt_check_full(keys, size))
		no_verdict("%s is not a compiled device tree", path);

	const int from = fdt_subnode_offset(keys, 0, FIT_SIG_NODENAME);
	if (from < 0 || fdt_first_subnode(keys, from) < 0)
		no_verdict("%s has no keys; 'mkimage -K' adds them", path);

	const int to = fdt_add_subnode(tree, 0, FIT_SIG_NODENAME);
	if (fdt_overlay_apply_node(tree, to, (void *)keys, from))
		no_verdict("the keys in %s are too large", path);

	int key;
	fdt_for_each_subnode(key, keys, from)
		if (!fdt_getprop(keys, key, "rsa,modulus", NULL))
			no_verdict("only RSA keys work here, and \"%s\" in %s is not one",
				   fdt_get_name(keys, key, NULL), path);
	return tree;
}

/* Like many boards, this one has a hash engine. U-Boot's own code would take half of a boot. */
REAL(sha256_csum_wd);
void __wrap_sha256_csum_wd(const unsigned char *data, uint length, unsigned char *digest,
			   uint chunk)
{
	if (length < SZ_256K || host_sha256(data, length, digest))
		__real_sha256_csum_wd(data, length, digest, chunk);
}

int board_init(void)
{
	image_load_addr = ram_start + SZ_32M;
	return 0;
}

int board_late_init(void)
{
	if (setting(SET_ENV_IN, 0) && gd->flags & GD_FLG_ENV_DEFAULT)
		report(REPORT_NO_ENV, "");
	return 0;
}

int ft_board_setup(void *tree, struct bd_info *board)
{
	return 0;
}

/* ---- Stopping ---- */

void reset_cpu(void)
{
	puts("resetting ...\n");
	finish(END_RESET, "");
}

int do_reset(struct cmd_tbl *command, int flag, int argc, char *const argv[])
{
	reset_cpu();
	return 0;
}

int do_poweroff(struct cmd_tbl *command, int flag, int argc, char *const argv[])
{
	fail("U-Boot turned the board off");
}

void __wrap_hang(void)
{
	fail("U-Boot hangs after a fatal error");
}
