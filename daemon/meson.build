daemon_deps = [internal_dep, dependency('fuse3', version: '>= 3.10'), dependency('json-c'),
               dependency('libseccomp', version: '>= 2.5'), dependency('threads')]
daemon_include = include_directories('.')

# For `clone` alone. It is under the GPL, which is why the library does without it.
daemon_deps += cc.find_library('mtd', has_headers: 'libmtd.h')

daemon_sources = []
foreach source : run_command(find_sources, '.', check: true).stdout().split()
  if source != './main.c'
    daemon_sources += source
  endif
endforeach

# A folder's own meson.build adds to daemon_sources what it generates, such as embedded files.
foreach folder : ['bridge', 'cuse', 'report', 'serprog', 'sweep']
  if import('fs').exists(folder / 'meson.build')
    subdir(folder)
  endif
endforeach

# Everything but main(), so that tests and fuzzers can link it.
daemon_lib = static_library('flashemu-daemon', daemon_sources, c_args: strict_args,
                            include_directories: daemon_include, dependencies: daemon_deps)
daemon_dep = declare_dependency(link_whole: daemon_lib, include_directories: daemon_include,
                                dependencies: daemon_deps)

flashemu = executable('flashemu', 'main.c', c_args: strict_args, dependencies: daemon_dep,
                      install: true)

install_data('cli/completion.bash', rename: 'flashemu',
             install_dir: get_option('datadir') / 'bash-completion/completions')

# With the prefix /usr, this is where DKMS looks for a module's source.
install_subdir('bridge/module', strip_directory: true,
               exclude_files: ['.clang-format', '.clang-tidy'],
               install_dir: 'src/flashemu-bridge-' + meson.project_version())
