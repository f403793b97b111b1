#include "runners/guest/qemu/arch.h"
#include <elf.h>
#include <string.h>
#include <sys/utsname.h>

#define CHOICES "x86_64, arm64 or armhf"

/*
 * Linux takes this machine to have no 8259, and so never programs or masks one. If it had one, the
 * timer's interrupt could arrive as vector 0, which the kernel takes for a division by zero.
 *
 * The firmware is qboot, because SeaBIOS puts the ACPI tables at the end of RAM, where QEMU then
 * loads the initramfs over them.
 */
static const struct guest_platform x86_64 = {
	.name = "x86_64",
	.debian_name = "amd64",
	.cross_prefix = "x86_64-linux-gnu-",
	.elf_machine = EM_X86_64,
	.qemu = "qemu-system-x86_64",
	.qemu_package = "qemu-system-x86",
	.machine = "microvm,pic=off,rtc=on,pcie=off,usb=off,firmware=qboot.rom",
	.emulated_cpu = "qemu64,+ssse3,+sse4.1,+sse4.2,+popcnt,+pclmulqdq,+rdrand",
	.kernel_arguments = "earlyprintk=ttyS0 console=ttyS0 reboot=t no_timer_check tsc=reliable",
};

/* A Cortex-A53 also runs 32-bit programs, so this kernel serves armhf too. */
static const struct guest_platform arm64 = {
	.name = "arm64",
	.debian_name = "arm64",
	.cross_prefix = "aarch64-linux-gnu-",
	.elf_machine = EM_AARCH64,
	.qemu = "qemu-system-aarch64",
	.qemu_package = "qemu-system-arm",
	.machine = "virt,gic-version=max",
	.emulated_cpu = "cortex-a53",
	.kernel_arguments = "earlycon console=ttyAMA0",
	.memory_start = 0x40000000,
};

const struct guest_arch guest_archs[] = {
	{ "x86_64", EM_X86_64, false, &x86_64 },
	{ "arm64", EM_AARCH64, false, &arm64 },
	{ "armhf", EM_ARM, true, &arm64 },
	{ .name = NULL },
};

/* Unsupported architectures, listed only so that the error can name them. */
static const struct {
	uint16_t elf_machine;
	const char *name;
} others[] = { { EM_386, "32-bit x86" },     { EM_MIPS, "MIPS" },
	       { EM_PPC, "PowerPC" },	     { EM_PPC64, "PowerPC" },
	       { EM_RISCV, "RISC-V" },	     { EM_S390, "s390" },
	       { EM_ARM, "big-endian ARM" }, { EM_AARCH64, "big-endian ARM" } };

const struct guest_arch *guest_arch_named(const char *name, struct flashemu_error *error)
{
	for (const struct guest_arch *arch = guest_archs; arch->name; arch++)
		if (strcmp(arch->name, name) == 0)
			return arch;
	(void)fe_invalid(error, "there is no guest for '%s'; choose " CHOICES, name);
	return NULL;
}

const struct guest_arch *guest_arch_of_host(struct flashemu_error *error)
{
	struct utsname system = { .machine = "" };

	uname(&system);
	return guest_arch_named(strcmp(system.machine, "aarch64") ? system.machine : "arm64",
				error);
}

bool guest_platform_is_native(const struct guest_platform *platform)
{
	const struct guest_arch *host = guest_arch_of_host(NULL);

	return host && host->platform == platform;
}

const struct guest_arch *guest_arch_of_file(int fd, const char *what, struct flashemu_error *error)
{
	uint8_t header[sizeof(Elf32_Ehdr)];
	const uint8_t *field = header + offsetof(Elf32_Ehdr, e_machine);
	const char *name = "an unknown processor";

	if (pread(fd, header, sizeof(header), 0) != sizeof(header) ||
	    memcmp(header, ELFMAG, SELFMAG)) {
		(void)fe_invalid(error, "%s is not an ELF file", what);
		return NULL;
	}

	const bool little = header[EI_DATA] == ELFDATA2LSB;
	const int machine = little ? field[0] | field[1] << 8 : field[0] << 8 | field[1];

	for (const struct guest_arch *arch = guest_archs; arch->name; arch++)
		if (little && arch->elf_machine == machine &&
		    arch->is_32_bit == (header[EI_CLASS] == ELFCLASS32))
			return arch;
	for (size_t i = 0; i < ARRAY_SIZE(others); i++)
		if (others[i].elf_machine == machine)
			name = others[i].name;
	(void)fe_invalid(error, "%s is built for %s, but a guest's architecture is " CHOICES, what,
			 name);
	return NULL;
}
