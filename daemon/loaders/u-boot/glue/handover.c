/*
 * The moment at which U-Boot would jump to the kernel. U-Boot hands over whatever it has not found
 * fault with, so this decides whether each part is known to be whole.
 */
#include "glue.h"
#include <u-boot/crc.h>

/* A script may take bootm's steps one by one, from `bootm start` on, and do anything in between. */
static struct {
	bool running, prepared;
	const char *fault;
	u32 crc;
} steps;

static struct range initrd_range(void)
{
	return (struct range){ images.rd_start, images.rd_end };
}

static u32 crc_of_parts(void)
{
	const struct range kernel = kernel_range(), initrd = initrd_range();
	const u32 crc = crc32(0, map_sysmem(kernel.start, 0), kernel.end - kernel.start);

	return crc32(crc, map_sysmem(initrd.start, 0), initrd.end - initrd.start);
}

/* bootm tells a step from an address in the same way. */
static bool is_step(int argc, char *const argv[])
{
	char *end = "";

	if (argc > 1)
		hextoul(argv[1], &end);
	return *end && *end != ':' && *end != '#';
}

void before_boot_command(int argc, char *const argv[])
{
	const bool step = is_step(argc, argv);
	const int tree = 3 + step;

	if (!step || *argv[1] == 's') {
		memset(&steps, 0, sizeof(steps));
		note_tree_argument(argc > tree ? argv[tree] : NULL);
	} else if (steps.running && !steps.fault && steps.crc != crc_of_parts()) {
		steps.fault = "the script has overwritten it or its initrd";
	}
}

/* Only a step can succeed and return. */
void after_boot_command(bool succeeded)
{
	steps.running = succeeded;
	if (succeeded)
		steps.crc = crc_of_parts();
	else
		steps.fault = "an earlier step of bootm has failed";
}

/* As on a board, where a 64-bit U-Boot also takes its 32-bit relative's kernels. */
static bool suits_board(int arch)
{
	const char *name = setting(KEY_ARCH, 0);
	const int board = name ? genimg_get_arch_id(name) : arch;

	if (board < 0)
		no_verdict("U-Boot knows no architecture '%s'; 'mkimage -A list' has their names",
			   name);
	return arch == board || (arch == IH_ARCH_ARM && board == IH_ARCH_ARM64) ||
	       (arch == IH_ARCH_I386 && board == IH_ARCH_X86_64);
}

/* A script may give the size of the partition, and not that of the file. */
static bool is_padding(ulong start, ulong end)
{
	u8 *bytes = map_sysmem(start, 0);

	return start == end || (end - start <= ram_after(start) && (!*bytes || *bytes == 0xff) &&
				!memchr_inv(bytes, *bytes, end - start));
}

static void check_initrd(void)
{
	const struct range initrd = initrd_range();

	if (!initrd.start)
		return;
	if (overlap(initrd, kernel_range()))
		fail("%s has overwritten its initrd, at %#lx", kernel_name(), initrd.start);
	if (images.fit_hdr_rd ? is_known_in_fit(images.fit_hdr_rd, images.fit_noffset_rd)
			      : is_in_uimage(initrd.start))
		return;

	const struct expected file = expected_at(initrd.start);
	if (file.size > initrd.end - initrd.start)
		fail("U-Boot would hand over only %lu of the %lu bytes of the initrd %s",
		     initrd.end - initrd.start, file.size, file.path);
	if (file.path && is_padding(initrd.start + file.size, initrd.end)) {
		report(KEY_INITRD, "");
		return;
	}
	if (setting(KEY_INITRD, 0))
		fail("U-Boot would hand over an initrd from %s that is damaged or is none of the "
		     "expected files",
		     source_of(initrd.start));
	no_verdict("U-Boot would hand over an initrd from %s with no checksum verified, so it may "
		   "be damaged; name each good initrd with --expect",
		   source_of(initrd.start));
}

/* Such as firmware for the kernel to call. */
static void check_loadables(void)
{
	const void *fit = images.fit_hdr_os;
	const char *name;

	if (!fit || !images.fit_uname_cfg)
		return;

	const int configuration = fit_conf_get_node(fit, images.fit_uname_cfg);
	for (int i = 0; (name = fdt_stringlist_get(fit, configuration, FIT_LOADABLE_PROP, i, NULL));
	     i++)
		if (!is_known_in_fit(fit, fit_image_get_node(fit, name)))
			no_verdict("U-Boot has verified no hash of \"%s\" in %s, so it may be "
				   "damaged; name the FIT with --expect",
				   name, kernel_name());
}

/* `bootm prep` puts the variable into the device tree, which may have had its own, or in an ATAG.
 */
static const char *bootargs(void)
{
	if (images.ft_len)
		return fdt_getprop(images.ft_addr, fdt_path_offset(images.ft_addr, "/chosen"),
				   "bootargs", NULL);
	return steps.prepared ? env_get("bootargs") : NULL;
}

/* The arguments after the first differ between versions. */
static int boot_linux(int state)
{
	const char *kernel = kernel_name();
	char text[512];

	if (!suits_board(kernel_arch())) {
		printf("Unsupported Architecture: %s\n", genimg_get_arch_short_name(kernel_arch()));
		return 1;
	}
	if (state & BOOTM_STATE_OS_PREP) {
		prepare_tree();
		steps.prepared = true;
	}
	if (!(state & BOOTM_STATE_OS_GO))
		return 0;
	puts("\nStarting kernel ...\n");
	if (steps.fault)
		fail("U-Boot would start %s, although %s", kernel, steps.fault);
	check_tree(check_kernel());
	check_initrd();
	check_loadables();
	describe_kernel(text, sizeof(text));
	report(KEY_ARCH, setting(KEY_ARCH, 0) ?: genimg_get_arch_short_name(kernel_arch()));
	report(REPORT_BOOTARGS, bootargs() ?: "");
	finish(END_BOOTED, text);
}

void *__wrap_bootm_os_get_boot_func(int os)
{
	if (os != IH_OS_INVALID && os != IH_OS_LINUX)
		no_verdict("%s is for %s, and only Linux can be booted here", kernel_name(),
			   genimg_get_os_name(os));
	return os == IH_OS_LINUX ? boot_linux : NULL;
}
