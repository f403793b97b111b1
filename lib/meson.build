lib_sources = files(run_command(find_sources, '.', check: true).stdout().split())
lib_deps = [dependency('libconfig'), cc.find_library('m')]
public_include = include_directories('include')
internal_include = include_directories('.', 'include')

# The program and the unit tests link this, and so reach the internal headers' functions.
internal_lib = static_library('flashemu-internal', lib_sources, models_c, c_args: strict_args,
                              include_directories: internal_include, dependencies: lib_deps,
                              gnu_symbol_visibility: 'hidden', pic: true)
internal_dep = declare_dependency(link_with: internal_lib, include_directories: internal_include,
                                  dependencies: lib_deps)
