# Each test_*.sh runs in a guest of its own. Each C file is a program on the guest's PATH.
vm = find_program(meson.project_source_root() / 'scripts/vm')
vm_env = {'FLASHEMU_BUILD': meson.project_build_root()}

foreach source : run_command(list_files, '*.c', check: true).stdout().split()
  executable(source.substring(0, -2), source, dependencies: internal_dep)
endforeach

foreach script : run_command(list_files, 'test_*.sh', check: true).stdout().split()
  test(script.substring(5, -3), vm, args: ['bash', files(script)], env: vm_env,
       suite: 'vm', protocol: 'tap', timeout: 1200, priority: 1)
endforeach

executable('mtd_calls', 'mtd_calls/calls.c', 'mtd_calls/edges.c', 'mtd_calls/main.c',
           'mtd_calls/random.c', include_directories: internal_include)

# This one runs on the host, and starts the guest for the kernel's side itself.
test('differential', bash, args: files('differential.sh'), env: tool_env,
     suite: 'vm', protocol: 'tap', timeout: 1200, priority: 1)
