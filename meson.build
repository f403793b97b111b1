project('flashemu', 'c', version: '0.1.0', meson_version: '>= 0.61',
        default_options: ['c_std=c11', 'warning_level=2', 'buildtype=debugoptimized'])

cc = meson.get_compiler('c')

# Without fused multiply-add, the error model rounds alike on every machine.
add_project_arguments('-D_GNU_SOURCE', '-D_FILE_OFFSET_BITS=64', '-ffp-contract=off',
                      '-DFLASHEMU_VERSION="@0@"'.format(meson.project_version()), language: 'c')

strict_args = cc.get_supported_arguments(
  '-Wconversion', '-Wshadow', '-Wformat=2', '-Wstrict-prototypes', '-Wmissing-prototypes',
  '-Wundef', '-Wvla', '-Wwrite-strings', '-Wpointer-arith')

# A project that takes this one as a subproject gets its tests only by asking.
tests = get_option('tests').disable_auto_if(meson.is_subproject())

# Tests and examples are found by name, so that none can be forgotten.
bash = find_program('bash')
list_files = [bash, '-c', 'shopt -s nullglob; printf "%s\\n" $1', 'bash']

# The manual keeps the source tree's layout there, so that its links hold.
doc_dir = get_option('datadir') / 'doc/flashemu'
install_data('README.md', install_dir: doc_dir)

subdir('conf')
subdir('lib')
if get_option('program')
  subdir('daemon')
endif
subdir('docs')
subdir('tests')
