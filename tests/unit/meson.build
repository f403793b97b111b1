# Each test_*.c is one cmocka program; the other C files are shared by all of them.
unit_support = []
unit_tests = []
foreach source : run_command(list_files, '*.c', check: true).stdout().split()
  if source.startswith('test_')
    unit_tests += source.substring(5, -2)
  else
    unit_support += source
  endif
endforeach

support_lib = static_library('support', unit_support, dependencies: [internal_dep, cmocka])

foreach name : unit_tests
  of_daemon = name.startswith('daemon_')
  if of_daemon and not get_option('program')
    continue
  endif
  test(name, executable('test_' + name, 'test_' + name + '.c', link_with: support_lib,
                        dependencies: [of_daemon ? daemon_dep : internal_dep, cmocka]),
       suite: 'unit', timeout: 300, env: {'FLASHEMU_SOURCE': meson.project_source_root()})
endforeach
