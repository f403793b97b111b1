/*
 * Judges the device tree. A script may edit one, add overlays to it and move it, so a tree is known
 * by its contents: what U-Boot makes out of known trees is known too.
 */
#include "glue.h"
#include <fdt_support.h>
#include <linux/ctype.h>
#include <u-boot/crc.h>

/* The CRCs of the latest trees that were made out of known ones. */
static u32 known[256];
static uint known_count;

static struct {
	bool named; /* by the latest bootm, bootz or booti */
	char source[160];
	struct range first_place;
} given;

/* Why a tree may be unknown although its own file is not, as "an overlay from ...". */
static char unknown_part[200];

/* Where the latest overlay that was no tree came from, and the tree that it was meant for. */
static struct {
	char overlay[160], base[160];
} dropped;

/* Of the tree that the running `fdt` command works on. */
static bool was_known;

/* The size without the free space at the end, or 0 if this is no tree. */
static ulong used_size(const void *tree)
{
	if (!tree || fdt_check_header(tree) || fdt_totalsize(tree) > ram_after(map_to_sysmem(tree)))
		return 0;
	return max(fdt_off_dt_strings(tree) + fdt_size_dt_strings(tree),
		   fdt_off_dt_struct(tree) + fdt_size_dt_struct(tree));
}

static void trust(const void *tree)
{
	if (used_size(tree))
		known[known_count++ % ARRAY_SIZE(known)] = crc32(0, tree, used_size(tree));
}

static bool is_known(const void *tree)
{
	const ulong size = used_size(tree), address = map_to_sysmem(tree);

	if (!size)
		return false;

	const u32 crc = known_count ? crc32(0, tree, size) : 0;
	for (uint i = 0; i < min_t(uint, known_count, ARRAY_SIZE(known)); i++)
		if (known[i] == crc)
			return true;
	return expected_at(address).size >= size || is_in_uimage(address);
}

static const void *at(const char *address)
{
	const ulong number = hextoul(address, NULL);

	return ram_after(number) ? map_sysmem(number, 0) : NULL;
}

/* ---- What changes a tree ---- */

void before_fdt_command(int argc, char *const argv[])
{
	const char *verb = argc > 2 ? argv[1] : "";
	/* With any other option, `fdt addr` is about U-Boot's own tree. */
	const int first = argc > 3 && !strcmp(argv[2], "-q") ? 3 : 2;

	if (!strncmp(verb, "ad", 2) || !strncmp(verb, "mo", 2))
		was_known = is_known(at(argv[first]));
	else
		was_known = is_known(working_fdt);
	if (strncmp(verb, "ap", 2))
		return;
	if (!used_size(at(argv[2]))) {
		strlcpy(dropped.overlay, source_of(hextoul(argv[2], NULL)),
			sizeof(dropped.overlay));
		strlcpy(dropped.base, source_of(map_to_sysmem(working_fdt)), sizeof(dropped.base));
	} else if (was_known && !is_known(at(argv[2]))) {
		was_known = false;
		snprintf(unknown_part, sizeof(unknown_part), "an overlay from %s",
			 source_of(hextoul(argv[2], NULL)));
	}
}

/* A command that has failed may have left another tree as the working one. */
void after_fdt_command(bool succeeded)
{
	if (was_known && succeeded && !is_known(working_fdt))
		trust(working_fdt);
}

/* U-Boot goes on without an overlay whose hash is wrong, and does not say which it has applied. */
static bool are_overlays_known(const void *fit)
{
	int node;

	fdt_for_each_subnode(node, fit, fdt_path_offset(fit, FIT_IMAGES_PATH)) {
		if (!fit_image_check_type(fit, node, IH_TYPE_FLATDT))
			continue;
		if (!is_known_in_fit(fit, node))
			return false;
		if (!fit_image_verify(fit, node))
			fail("the FIT's device tree or overlay \"%s\" is damaged",
			     fit_get_name(fit, node, NULL));
	}
	return true;
}

REAL(boot_get_fdt_fit);
int __wrap_boot_get_fdt_fit(struct bootm_headers *headers, ulong address, const char **name,
			    const char **configuration, int arch, ulong *tree, ulong *size)
{
	const void *fit = map_sysmem(address, 0);
	/* The call leaves `*configuration` pointing to memory that it has freed. */
	const bool has_overlays =
		(*configuration && strchr(*configuration, '#')) ||
		fdt_stringlist_count(fit, fit_conf_get_node(fit, *configuration), FIT_FDT_PROP) > 1;
	const int node =
		__real_boot_get_fdt_fit(headers, address, name, configuration, arch, tree, size);

	if (node < 0)
		return node;
	if (is_expected_fit(fit) ||
	    (is_known_in_fit(fit, node) && (!has_overlays || are_overlays_known(fit))))
		trust(map_sysmem(*tree, 0));
	return node;
}

/* `bootm fdt` calls this. Newer versions have one argument less. */
int __real_boot_relocate_fdt(void *first, void *second, void *third);
int __wrap_boot_relocate_fdt(void *first, void *second, void *third)
{
	const bool trusted = is_known(images.ft_addr);
	const int result = __real_boot_relocate_fdt(first, second, third);

	if (trusted && !result)
		trust(images.ft_addr);
	return result;
}

/* Names come last in a device tree, so a write that was cut short shows in them. */
static bool is_well_formed(const void *tree)
{
	if (!used_size(tree) || fdt_check_full(tree, fdt_totalsize(tree)))
		return false;
	for (u32 i = 0; i < fdt_size_dt_strings(tree); i++) {
		const unsigned char c = ((const char *)tree)[fdt_off_dt_strings(tree) + i];

		if (c && (c >= 0x7f || !isgraph(c)))
			return false;
	}
	return true;
}

void note_tree_argument(const char *argument)
{
	const struct legacy_img_hdr *header = argument ? at(argument) : NULL;

	memset(&given, 0, sizeof(given));
	given.named = argument;
	if (!argument)
		return;
	strlcpy(given.source, source_of(hextoul(argument, NULL)), sizeof(given.source));
	/* bootm moves a tree out of its uImage. */
	if (header && is_in_uimage(map_to_sysmem(header + 1)))
		trust(header + 1);
}

void prepare_tree(void)
{
	const ulong address = map_to_sysmem(images.ft_addr);
	const bool trusted = is_known(images.ft_addr);

	/* An arm64 U-Boot has no ATAGs to hand over instead. */
	if (!images.ft_len && kernel_arch() == IH_ARCH_ARM64)
		panic("An arm64 kernel needs a device tree");
	if (!images.ft_len)
		return;
	given.first_place = (struct range){ address, address + used_size(images.ft_addr) };
	/* The verdict on a damaged tree comes at the jump. */
	if (is_well_formed(images.ft_addr) && image_setup_linux(&images))
		panic("The device tree cannot be prepared");
	if (trusted)
		trust(images.ft_addr);
}

/* ---- The verdict ---- */

static bool is_tree_file(const void *bytes, ulong size)
{
	return !fdt_check_full(bytes, size) && fdt_path_offset(bytes, FIT_IMAGES_PATH) < 0;
}

/* Whether the user has said what the good trees are, alone or appended to a zImage. */
static bool expects_tree(void)
{
	struct expected file;

	for (int i = 0; (file = expected_file(i)).path; i++) {
		const ulong start = file.size < SZ_1K ? 0 : zimage_size(file.bytes);

		if (start < file.size && is_tree_file(file.bytes + start, file.size - start))
			return true;
	}
	return false;
}

/* Unless it does, a place for an overlay may be blank on purpose. */
static bool expects_overlay(void)
{
	struct expected file;
	int node;

	for (int i = 0; (file = expected_file(i)).path; i++)
		if (is_tree_file(file.bytes, file.size))
			fdt_for_each_subnode(node, file.bytes, 0)
				if (fdt_subnode_offset(file.bytes, node, "__overlay__") >= 0)
					return true;
	return false;
}

static void judge(const void *tree, const char *what)
{
	if (!is_well_formed(tree))
		fail("U-Boot would hand over %s that is damaged", what);
	if (is_known(tree))
		return;
	if (expects_tree())
		fail("U-Boot would hand over %s that is damaged or is none of the expected files",
		     what);
	no_verdict(
		"U-Boot would hand over %s with no checksum verified, so it may be damaged; "
		"name each good device tree and overlay, or the file that holds it, with --expect",
		what);
}

/* Linux prefers this one to U-Boot's. Returns whether there is one. */
static bool check_appended(ulong known_bytes)
{
	const struct range kernel = kernel_range();
	const ulong size = zimage_size(map_sysmem(kernel.start, 0));
	char what[256];

	if (!size || size + sizeof(struct fdt_header) > ram_after(kernel.start))
		return false;

	const void *tree = map_sysmem(kernel.start, 0) + size;
	if (fdt_magic(tree) != FDT_MAGIC)
		return false;
	snprintf(what, sizeof(what), "a device tree appended to %s", kernel_name());
	if (size + fdt_totalsize(tree) > known_bytes)
		judge(tree, what);
	return true;
}

/* A script often falls back to no tree when it cannot load one, and few kernels run so. */
static void check_absence(void)
{
	if (given.named)
		fail("U-Boot would start %s without the device tree from %s, which is damaged",
		     kernel_name(), given.source);
	if (kernel_arch() == IH_ARCH_ARM64)
		fail("U-Boot would start %s with no device tree, which arm64 needs", kernel_name());
	if (setting(SET_ATAGS, 0))
		return;
	if (setting(KEY_TREE, 0))
		fail("U-Boot would start %s with no device tree, although the kernel before the "
		     "work had one; give --atags if this one needs none",
		     kernel_name());
	if (expects_tree())
		fail("U-Boot would start %s with none of the expected device trees", kernel_name());
	if (zimage_size(map_sysmem(kernel_range().start, 0)))
		no_verdict("U-Boot would start %s with no device tree, and none is appended; name "
			   "the good trees with --expect, or give --atags if the board needs none",
			   kernel_name());
}

void check_tree(ulong known_bytes)
{
	const bool appended = check_appended(known_bytes);
	char what[400];

	if (!images.ft_len && !appended) {
		check_absence();
		return;
	}
	report(KEY_TREE, "");
	if (!images.ft_len)
		return;
	if (*dropped.overlay && !strcmp(dropped.base, given.source) && expects_overlay())
		fail("U-Boot would start %s without the overlay from %s, which is damaged",
		     kernel_name(), dropped.overlay);
	if (overlap(given.first_place, kernel_range()))
		fail("%s has overwritten its device tree, at %#lx", kernel_name(),
		     given.first_place.start);
	if (*unknown_part && !is_known(images.ft_addr))
		strlcpy(what, unknown_part, sizeof(what));
	else if (given.named)
		snprintf(what, sizeof(what), "a device tree from %s", given.source);
	else
		snprintf(what, sizeof(what), "a device tree in %s", kernel_name());
	judge(images.ft_addr, what);
}
