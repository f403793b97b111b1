/* Follows a kernel from the command that names it to its place in RAM, and judges it. */
#include "glue.h"

/*
 * No board in U-Boot's tree has a smaller CONFIG_SYS_BOOTM_LEN. The default for arm64 is larger,
 * but dozens of its boards set this.
 */
#define SMALLEST_BOOTM_LEN SZ_8M

/* From Linux's Documentation/arch/arm/booting.rst. */
struct zimage_header {
	u32 code[9], magic, start, end;
};

#define ZIMAGE_MAGIC 0x016f2818

/* What the latest bootm, bootz or booti was given. */
static struct {
	const char *kind;
	int arch; /* 0 if the image says it */
	ulong address;
	char source[160];
	struct expected whole; /* the file of --expect that it is */
	struct expected inner; /* or else the one that it holds */
	struct range unpacked; /* the bare kernel, once bootm has loaded it */
} given;

/* This must happen first, since moving or unpacking a kernel may overwrite what was loaded. */
static void note_image(ulong address, const char *kind, int arch)
{
	memset(&given, 0, sizeof(given));
	given.kind = kind;
	given.arch = arch;
	given.address = address;
	given.whole = expected_at(address);
	strlcpy(given.source, source_of(address), sizeof(given.source));
}

REAL(genimg_get_kernel_addr_fit);
ulong __wrap_genimg_get_kernel_addr_fit(const char *argument, const char **configuration,
					const char **kernel)
{
	const ulong address =
		__real_genimg_get_kernel_addr_fit((char *)argument, configuration, kernel);
	const bool fit = genimg_get_format(map_sysmem(address, 0)) == IMAGE_FORMAT_FIT;

	note_image(address, fit ? "FIT" : "uImage", 0);
	return address;
}

int arm_bootz_setup(ulong image, ulong *start, ulong *end);
int bootz_setup(ulong image, ulong *start, ulong *end)
{
	note_image(image, "zImage", IH_ARCH_ARM);
	return arm_bootz_setup((ulong)map_sysmem(image, 0), start, end);
}

/* booti asks this before it unpacks an Image.gz in place. */
int booti_decomp_type(const unsigned char *image, ulong length)
{
	note_image(map_to_sysmem(image), "Image", IH_ARCH_ARM64);
	return image_decomp_type(image, length);
}

int arm_booti_setup(ulong image, ulong *destination, ulong *size, bool must_move);
int booti_setup(ulong image, ulong *destination, ulong *size, bool must_move)
{
	const int result = arm_booti_setup(image, destination, size, must_move);

	/* booti would move the kernel through a pointer, which cannot be as low as this. */
	if (*destination < SZ_64K)
		*destination += SZ_2M;
	return result;
}

/* Only bootm's call, for the kernel, has CONFIG_SYS_BOOTM_LEN as its room. */
REAL(image_decomp);
int __wrap_image_decomp(int packer, ulong to, ulong from, int type, void *output, void *input,
			ulong length, uint room, ulong *end)
{
	const char *limit = setting(SET_BOOTM_LEN, 0);
	const bool is_kernel = room == CONFIG_SYS_BOOTM_LEN;
	const bool stays = packer == IH_COMP_NONE && to == from;

	if (is_kernel && limit)
		room = hextoul(limit, NULL);

	const int result =
		__real_image_decomp(packer, to, from, type, output, input, length, room, end);
	if (!is_kernel || result)
		return result;
	if (!limit && !stays && *end - to > SMALLEST_BOOTM_LEN)
		no_verdict("the kernel in the %s from %s takes %lu KiB, and some boards' U-Boot "
			   "refuses more than %d MiB; give your board's CONFIG_SYS_BOOTM_LEN with "
			   "--bootm-len",
			   given.kind, given.source, DIV_ROUND_UP(*end - to, SZ_1K),
			   SMALLEST_BOOTM_LEN / SZ_1M);
	given.unpacked = (struct range){ to, *end };
	return 0;
}

const char *kernel_name(void)
{
	static char name[sizeof(given.source) + 32];

	if (!given.kind)
		no_verdict("this U-Boot starts a kernel in a way that flashemu does not know");
	snprintf(name, sizeof(name), "the %s from %s", given.kind, given.source);
	return name;
}

/* U-Boot overwrites images.os.arch with that of each further part of a FIT. */
int kernel_arch(void)
{
	u8 arch = images.os.arch;

	if (images.fit_hdr_os)
		fit_image_get_arch(images.fit_hdr_os, images.fit_noffset_os, &arch);
	return given.arch ?: arch;
}

ulong zimage_size(const void *kernel)
{
	struct zimage_header header;

	memcpy(&header, kernel, sizeof(header));
	return header.magic == ZIMAGE_MAGIC ? header.end - header.start : 0;
}

struct range kernel_range(void)
{
	if (given.arch == IH_ARCH_ARM)
		return (struct range){ images.ep,
				       images.ep + zimage_size(map_sysmem(images.ep, 0)) };
	if (given.arch)
		return (struct range){ images.os.start, images.os.end };
	if (given.unpacked.end)
		return given.unpacked;
	return (struct range){ images.os.image_start, images.os.image_start + images.os.image_len };
}

/* The first whose name starts so, or 0. */
static int find_subnode(const void *fit, int node, const char *prefix)
{
	int child;

	fdt_for_each_subnode(child, fit, node)
		if (!strncmp(fdt_get_name(fit, child, NULL), prefix, strlen(prefix)) &&
		    !fdt_getprop(fit, child, FIT_IGNORE_PROP, NULL))
			return child;
	return 0;
}

/* The name of the key, or NULL if there is no signature or U-Boot has checked it. */
static const char *unchecked_signer(void)
{
	const void *fit = images.fit_hdr_os;
	int node = 0;

	if (!fit || setting(SET_KEYS, 0))
		return NULL;
	if (images.fit_uname_cfg)
		node = find_subnode(fit, fit_conf_get_node(fit, images.fit_uname_cfg),
				    FIT_SIG_NODENAME);
	node = node ?: find_subnode(fit, images.fit_noffset_os, FIT_SIG_NODENAME);
	return node ? fdt_getprop(fit, node, FIT_KEY_HINT, NULL) ?: "" : NULL;
}

bool is_expected_fit(const void *fit)
{
	return fit == images.fit_hdr_os ? given.whole.path : expected_at(map_to_sysmem(fit)).path;
}

bool is_known_in_fit(const void *fit, int node)
{
	return (images.verify && find_subnode(fit, node, FIT_HASH_NODENAME)) ||
	       is_expected_fit(fit);
}

bool is_in_uimage(ulong address)
{
	const ulong header = address - image_get_header_size();

	if (images.legacy_hdr_valid &&
	    image_get_type(&images.legacy_hdr_os_copy) == IH_TYPE_MULTI &&
	    address >= images.os.start && address < images.os.end)
		return images.verify || given.whole.path;
	return ram_after(header) && image_check_magic(map_sysmem(header, 0)) &&
	       image_check_hcrc(map_sysmem(header, 0)) && image_check_dcrc(map_sysmem(header, 0));
}

static bool has_verified_checksum(void)
{
	if (images.fit_hdr_os)
		return is_known_in_fit(images.fit_hdr_os, images.fit_noffset_os);
	return !given.arch && (images.verify || given.whole.path);
}

/* An image names its own addresses, so a new one may have some that the board has never used. */
static void check_addresses(void)
{
	const struct range kernel = kernel_range();
	const int arch = kernel_arch();

	if (!given.unpacked.end &&
	    (images.os.comp != IH_COMP_NONE || images.os.load != kernel.start))
		fail("U-Boot would start %s without having loaded it", kernel_name());
	/* On x86 the entry is in setup.bin. */
	if ((images.ep < kernel.start || images.ep >= kernel.end) && arch != IH_ARCH_I386 &&
	    arch != IH_ARCH_X86_64)
		fail("U-Boot would jump to %#lx, which is outside %s, at %#lx to %#lx", images.ep,
		     kernel_name(), kernel.start, kernel.end - 1);
	/* U-Boot itself finds a place for a kernel of this type. */
	if (images.os.type != IH_TYPE_KERNEL_NOLOAD && !is_surely_ram(kernel.start, given.address))
		no_verdict("%s goes to %#lx, which is far from the %#lx that the script uses and "
			   "may not be RAM; give --ram START:SIZE",
			   kernel_name(), kernel.start, given.address);
}

/* What U-Boot has checked is whole, but the board's U-Boot may ask for more. */
static void check_unexpected(void)
{
	if (setting(SET_EXPECT, 0))
		fail("U-Boot would start %s, which is damaged or is none of the expected files",
		     kernel_name());
	if (!has_verified_checksum())
		no_verdict("U-Boot would start %s, but has verified no checksum, so it may be "
			   "damaged; name each kernel that may be booted with --expect",
			   kernel_name());
	if (unchecked_signer())
		no_verdict("%s is signed, and the board may refuse its key; give the board's keys "
			   "with --keys, or name each FIT that may be booted with --expect",
			   kernel_name());
	if (!images.fit_hdr_os && setting(SET_KEYS, 0))
		no_verdict("%s has no signature, and a U-Boot with keys takes no uImage by "
			   "default; if yours does, name the uImage with --expect",
			   kernel_name());
}

/* U-Boot jumps into an image that was packed or wrapped once more than its header says. */
static void check_code(void)
{
	static const struct {
		const char *magic;
		size_t size;
		const char *kind;
	} files[] = {
		{ "\x1f\x8b\x08", 3, "gzip" },
		{ "BZh", 3, "bzip2" },
		{ "\x5d\0\0", 3, "lzma" },
		{ "\xfd"
		  "7zXZ",
		  5, "xz" },
		{ "\x89LZO", 4, "lzo" },
		{ "\x04\x22\x4d\x18", 4, "lz4" },
		{ "\x02\x21\x4c\x18", 4, "lz4" },
		{ "\x28\xb5\x2f\xfd", 4, "zstd" },
		{ "\177ELF", 4, "ELF" },
		{ "\x27\x05\x19\x56", 4, "uImage" },
		{ "\xd0\x0d\xfe\xed", 4, "FIT or device tree" },
	};

	if (images.ep != kernel_range().start)
		return;
	for (int i = 0; i < ARRAY_SIZE(files); i++)
		if (!memcmp(map_sysmem(images.ep, 0), files[i].magic, files[i].size))
			fail("U-Boot would jump into %s, which holds %s data in place of code",
			     kernel_name(), files[i].kind);
}

static bool uses_format(const char *name)
{
	const void *fit = images.fit_hdr_os;
	int child;

	if (fit)
		fdt_for_each_subnode(child, fit, images.fit_noffset_os)
			if (images.verify &&
			    !strcmp(fdt_getprop(fit, child, FIT_ALGO_PROP, NULL) ?: "", name))
				return true;
	return !given.arch && !strcmp(genimg_get_comp_short_name(images.os.comp), name);
}

/* The board's U-Boot is known to take only what it took before a sweep's work. */
static void check_changes(void)
{
	static const char *const optional[] = { "bzip2", "lzma",   "lzo",   "lz4",
						"zstd",	 "sha384", "sha512" };
	const char *old_formats = setting(KEY_FORMATS, 0), *old_signer = setting(KEY_SIGNER, 0);
	const char *signer = unchecked_signer();
	char formats[64] = "";

	for (int i = 0; i < ARRAY_SIZE(optional); i++) {
		if (!uses_format(optional[i]))
			continue;
		if (old_formats && !strstr(old_formats, optional[i]) &&
		    !strstr(setting(SET_BUILT_WITH, 0) ?: "", optional[i]))
			no_verdict("%s uses %s, which the kernel before the work did not; if the "
				   "board's U-Boot has it, give --built-with %s",
				   kernel_name(), optional[i], optional[i]);
		strlcat(formats, optional[i], sizeof(formats));
		strlcat(formats, ",", sizeof(formats));
	}
	if (old_signer && (!signer || strcmp(signer, old_signer)))
		no_verdict("%s is not signed with the key \"%s\", as the FIT before the work was; "
			   "give the board's keys with --keys",
			   kernel_name(), old_signer);
	report(KEY_FORMATS, formats);
	if (signer)
		report(KEY_SIGNER, signer);
}

/* --expect may also name the bare kernel in an image, packed or not. */
static ulong find_inner(struct range kernel)
{
	if (!given.arch && images.os.comp != IH_COMP_NONE) {
		given.inner = expected_at(images.os.image_start);
		if (given.inner.path)
			return kernel.end - kernel.start;
	}
	given.inner = expected_at(kernel.start);
	return given.inner.size;
}

ulong check_kernel(void)
{
	if (!given.arch)
		check_addresses();

	const struct range kernel = kernel_range();
	const ulong size = kernel.end - kernel.start;
	const ulong known = given.whole.path ? given.whole.size : find_inner(kernel);

	if (!given.whole.path && !given.inner.path)
		check_unexpected();
	check_code();
	check_changes();
	if (has_verified_checksum())
		return size;
	/* An Image does not say how long its file is. */
	if (given.arch == IH_ARCH_ARM64)
		return known;

	const ulong bare = zimage_size(map_sysmem(kernel.start, 0)) ?: size;
	if (known < bare)
		no_verdict("%s is only the first %lu of the %lu bytes of %s; name the whole kernel "
			   "with --expect",
			   given.whole.path ?: given.inner.path, known, bare, kernel_name());
	return known;
}

void describe_kernel(char *text, size_t size)
{
	const char *name = given.whole.path ?: given.inner.path;
	const void *fit = images.fit_hdr_os;
	char *title = NULL;
	int end;

	if (fit && (fit_get_desc(fit, images.fit_noffset_os, &title) || !*title))
		title = (char *)images.fit_uname_os;
	if (name)
		end = scnprintf(text, size, "%s", name);
	else if (fit)
		end = scnprintf(text, size, "\"%.100s\"", title);
	else
		end = scnprintf(text, size, "\"%.*s\"", IH_NMLEN,
				image_get_name(&images.legacy_hdr_os_copy));
	scnprintf(text + end, size - end, " (%s %s%s) from %s",
		  genimg_get_arch_short_name(kernel_arch()), given.kind,
		  unchecked_signer() ? ", signature not checked" : "", given.source);
}
