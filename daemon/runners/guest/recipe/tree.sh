# shellcheck shell=bash
# For kernel.sh: takes the kernel from the user's built tree, $KERNEL, and changes nothing there.

# Kconfig drops an option whose menu is off, so those that the others depend on are here too.
built_in=(MODULES MODULE_UNLOAD PRINTK MULTIUSER BLK_DEV_INITRD BINFMT_ELF BINFMT_SCRIPT DEVTMPFS
	PROC_FS PROC_SYSCTL SYSFS SHMEM TMPFS TMPFS_XATTR SYSVIPC NAMESPACES PID_NS UTS_NS IPC_NS FANOTIFY
	POSIX_TIMERS FUTEX FILE_LOCKING NET UNIX INET TTY UNIX98_PTYS SECCOMP SECCOMP_FILTER VIRTIO_MENU
	NETWORK_FILESYSTEMS)
built_in_or_modules=(VIRTIO_MMIO VIRTIO_CONSOLE NET_9P NET_9P_VIRTIO 9P_FS OVERLAY_FS MTD)
unwanted=(MODULE_SIG_FORCE TRIM_UNUSED_KSYMS)
if [ "$ARCH" = amd64 ]; then
	# The guest has no PCI bus, but without the option ACPI does not start, and finds no devices.
	built_in+=(64BIT X86_64 PCI ACPI SERIAL_8250 SERIAL_8250_CONSOLE)
	tree_image=$KERNEL/arch/x86/boot/bzImage
else
	built_in+=(ARM64 SERIAL_AMBA_PL011 SERIAL_AMBA_PL011_CONSOLE)
	tree_image=$KERNEL/arch/arm64/boot/Image
fi

check_options() {
	local option missing=()
	for option in "${built_in[@]}"; do
		grep -qx "CONFIG_$option=y" "$KERNEL/.config" || missing+=("CONFIG_$option=y")
	done
	for option in "${built_in_or_modules[@]}"; do
		grep -qx "CONFIG_$option=[ym]" "$KERNEL/.config" || missing+=("CONFIG_$option=y")
	done
	for option in "${unwanted[@]}"; do
		! grep -qx "CONFIG_$option=y" "$KERNEL/.config" || missing+=("CONFIG_$option=n")
	done
	[ ${#missing[@]} != 0 ] || return 0
	printf '%s\n' "${missing[@]}"
	die "the kernel in $KERNEL needs the options above; set them in its .config and build it again"
}

# Lays the tree's files out in `root` as a package has them, and sets `release`.
copy_tree() {
	local file modules
	check_options
	for file in "$tree_image" "$KERNEL"/{Module.symvers,include/config/kernel.release}; do
		[ -f "$file" ] || die "$file is missing; build the kernel and its modules with 'make'"
	done
	release=$(<"$KERNEL/include/config/kernel.release")
	progress "copying Linux $release from $KERNEL"
	modules=$PWD/root/lib/modules/$release
	mkdir -p "$modules/kernel"
	cp "$tree_image" "root/vmlinuz-$release"
	cp "$KERNEL/.config" "root/config-$release"
	cp "$KERNEL"/modules.builtin* "$modules"
	(cd "$KERNEL" && sed -E 's/\.k?o$/.ko/' modules.order | xargs -r cp --parents -t "$modules/kernel")
}
