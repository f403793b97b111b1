# shellcheck shell=bash
# What the recipes share: fetching the distribution's packages and building modules, with no root
# and no change to the host. The packages are only unpacked, since installing a kernel or its
# headers would change the user's boot loader.
#
# A recipe starts in a folder that is thrown away afterwards, and puts what it makes into $OUTPUT.
# $ARCH is Debian's name for the guest's architecture, and $CROSS_COMPILE the prefix of its
# compiler. The folders of the parts made before it are $PART_kernel and $PART_base. The last line
# that a failed recipe prints becomes flashemu's error.
set -euo pipefail
export LC_ALL=C
PATH=$PATH:/usr/sbin:/sbin
work=$PWD
apt_options=()

die() {
	echo "$*" >&2
	exit 1
}

# Prints straight to the user. All other output is shown only after a failure.
progress() {
	echo "flashemu: $*" >&3
}

# need PROGRAM:PACKAGE...
need() {
	local pair missing=()
	for pair; do
		command -v "${pair%%:*}" >/dev/null || missing+=("${pair#*:}")
	done
	[ ${#missing[@]} = 0 ] ||
		die "some programs are missing; run 'sudo apt-get install ${missing[*]}'"
}

# Like `need`, for the compiler and make. It also looks for libc.a, which a cross compiler may lack.
need_compiler() {
	local triplet=${CROSS_COMPILE%-} suffix='' libc=libc6-dev
	[ -z "$triplet" ] || suffix=-${triplet//_/-} libc=libc6-dev-$ARCH-cross
	need "${CROSS_COMPILE}gcc:gcc$suffix $libc" make:make "$@"
	[ -f "$("${CROSS_COMPILE}gcc" -print-file-name=libc.a)" ] ||
		die "the static C library is missing; run 'sudo apt-get install $libc'"
}

# Fetches package lists of our own, for when the host's are stale or lack the architecture.
use_private_lists() {
	local state=$work/apt
	progress "fetching the package lists for $ARCH"
	mkdir -p "$state/lists/partial"
	: >"$state/status"
	cat >"$state/config" <<-END
		#clear APT::Update::Pre-Invoke;
		#clear APT::Update::Post-Invoke;
		#clear APT::Update::Post-Invoke-Success;
		#clear APT::Architectures;
		APT::Architectures { "$(dpkg --print-architecture)"; "$ARCH"; };
		APT::Sandbox::User "$(id -un)";
		Acquire::Languages "none";
		Dir::State "$state";
		Dir::State::status "$state/status";
		Dir::Cache "$state";
		Dir::Cache::pkgcache "pkgcache.bin";
	END
	apt_options=(-c "$state/config")
	# One broken source among several does no harm.
	apt-get "${apt_options[@]}" -qq update || true
}

need_apt() {
	command -v apt-get >/dev/null ||
		die "there is no apt here; run 'flashemu guest prepare' on Debian or Ubuntu, and copy" \
			"the folder that it names"
}

# with_apt COMMAND...: tries a command with the host's package lists, and then with fresh ones.
with_apt() {
	need_apt
	"$@" || { [ ${#apt_options[@]} = 0 ] && use_private_lists && "$@"; }
}

# depends PATTERN PACKAGE...: prints the names of their dependencies that match.
depends() {
	apt-cache "${apt_options[@]}" depends "${@:2}" 2>/dev/null | tr -d '<>' | awk -v pattern="$1" '
		$1 == "Depends:" && sub(/(:.*)?$/, "", $2) && $2 ~ pattern && !seen[$2]++ { print $2 }'
}

# download FOLDER PACKAGE...
download() {
	mkdir -p "$1" &&
		(cd "$1" && apt-get "${apt_options[@]}" -qq -o APT::Sandbox::User="$(id -un)" \
			-o Acquire::Retries=2 download "${@:2}")
}

# download_headers FOLDER RELEASE: also downloads kbuild's tools, for the host's architecture.
download_headers() {
	local packages
	mapfile -t packages < <(depends '^linux-(headers|kbuild|.*-headers)-' "linux-headers-$2:$ARCH")
	[ ${#packages[@]} -gt 0 ] && download "$1" "linux-headers-$2:$ARCH" "${packages[@]}"
}

# unpack_headers PACKAGES_FOLDER RELEASE FOLDER: they end up in FOLDER/usr/src/linux-headers-RELEASE.
unpack_headers() {
	local package
	for package in "$1"/*.deb; do
		dpkg-deb -x "$package" "$3"
	done
	# Debian's Makefiles name the common half of the headers by its installed path.
	# shellcheck disable=SC2016
	sed -i -E 's#^include /usr/src/#include $(FLASHEMU_HEADERS)/../#
		s#^(KBUILD_OUTPUT *= *)/usr/src/#\1$(FLASHEMU_HEADERS)/../#' \
		"$3/usr/src/linux-headers-$2/Makefile"
}

# kbuild HEADERS FOLDER [MAKE_ARGUMENT...]: builds modules. BTF is off, since it needs vmlinux.
kbuild() {
	env -u ARCH -u CC -u CFLAGS -u LDFLAGS -u MAKEFLAGS -u OUTPUT FLASHEMU_HEADERS="$1" \
		make -s -j "$(nproc)" -C "$1" M="$2" KCFLAGS=-g0 CONFIG_DEBUG_INFO_BTF_MODULES= \
		"${@:3}" modules
}

# build_modules FOLDER [MAKE_ARGUMENT...]: builds for the guest's kernel, into $OUTPUT.
# shellcheck disable=SC2154
build_modules() {
	local release headers
	release=$(<"$PART_kernel/release")
	headers=$work/headers/usr/src/linux-headers-$release
	[ -d "$headers" ] || unpack_headers "$PART_kernel/headers" "$release" "$work/headers"
	kbuild "$headers" "$(realpath "$1")" "${@:2}" ||
		die "the modules in ${1##*/} do not build for Linux $release"
	cp "$1"/*.ko "$OUTPUT"
}
