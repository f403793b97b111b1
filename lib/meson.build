lib_sources = files(
  'array/array.c', 'array/bad.c', 'array/bits.c', 'array/clock.c', 'array/defects.c',
  'array/erase.c', 'array/errors.c', 'array/events.c', 'array/faults.c', 'array/inject.c',
  'array/misuse.c', 'array/operation.c', 'array/pending.c', 'array/power.c', 'array/program.c',
  'array/protect.c', 'array/read.c', 'array/store.c', 'array/walk.c',
  'bus/jedec_nor.c', 'bus/onfi.c', 'bus/parallel_nand.c', 'bus/port.c', 'bus/sfdp.c', 'bus/spi.c',
  'bus/spi_nand.c', 'bus/spi_nand_features.c', 'bus/spi_nand_links.c', 'bus/spi_nand_read.c',
  'bus/spi_nand_write.c', 'bus/spi_nor.c', 'bus/spi_nor_protect.c',
  'chip/access.c', 'chip/damage.c', 'chip/open.c', 'chip/verbs.c',
  'ecc/bch.c', 'ecc/divider.c', 'ecc/divider_clmul.c', 'ecc/ecc.c', 'ecc/gf.c', 'ecc/gf_roots.c',
  'ecc/hamming.c', 'ecc/layout.c',
  'image/file.c', 'image/format.c', 'image/image.c', 'image/snapshot.c', 'image/store.c',
  'image/undo.c',
  'mtd/bbt.c', 'mtd/core.c', 'mtd/file.c', 'mtd/flash.c', 'mtd/ioctl.c', 'mtd/nand.c', 'mtd/nor.c',
  'mtd/otp.c', 'mtd/sysfs.c', 'mtd/table.c', 'mtd/transfer.c',
  'spec/config.c', 'spec/decode.c', 'spec/field.c', 'spec/finish.c', 'spec/format.c',
  'spec/geometry.c', 'spec/keys.c', 'spec/lists.c', 'spec/loader.c', 'spec/models.c',
  'spec/mtdparts.c', 'spec/rule.c', 'spec/text.c', 'spec/units.c',
  'util/bytes.c', 'util/error.c', 'util/hash.c', 'util/real.c', 'util/suggest.c', 'util/words.c',
)
lib_deps = [dependency('libconfig'), cc.find_library('m')]
public_include = include_directories('include')
internal_include = include_directories('.', 'include')

# The program and the unit tests link this, and so reach the internal headers' functions.
internal_lib = static_library('flashemu-internal', lib_sources, models_c, c_args: strict_args,
                              include_directories: internal_include, dependencies: lib_deps,
                              gnu_symbol_visibility: 'hidden', pic: true)
internal_dep = declare_dependency(link_with: internal_lib, include_directories: internal_include,
                                  dependencies: lib_deps)

exports = meson.current_source_dir() / 'flashemu.map'
shared_lib = shared_library('flashemu', link_whole: internal_lib, dependencies: lib_deps,
                            link_args: '-Wl,--version-script=' + exports, link_depends: exports,
                            version: meson.project_version(), install: true)

# One object whose hidden symbols are local, so that none can clash with a user's.
linker = cc.cmd_array()
if cc.get_linker_id() == 'ld.lld'
  linker += '-fuse-ld=lld'
endif
sealed_lib = custom_target('static', input: internal_lib, output: 'libflashemu.a',
                           command: [find_program('../scripts/seal-archive'), '@INPUT@', '@OUTPUT@',
                                     find_program('objcopy'), find_program('ar'), linker],
                           install: true, install_dir: get_option('libdir'))

install_subdir('include/flashemu', install_dir: get_option('includedir'))
# Given the target itself, Meson leaves out what the static library needs.
import('pkgconfig').generate(name: 'flashemu', description: 'Emulated raw NAND and NOR flash',
                             libraries: ['-L${libdir}', '-lflashemu'], libraries_private: lib_deps)

if get_option('default_library') == 'static'
  flashemu_dep = declare_dependency(link_with: sealed_lib, include_directories: public_include,
                                    dependencies: lib_deps)
else
  flashemu_dep = declare_dependency(link_with: shared_lib, include_directories: public_include)
endif
meson.override_dependency('flashemu', flashemu_dep)
