# The examples use the public headers and the shared library alone, as a user's program would.
if not get_option('tests').disabled()
  foreach source : run_command(find_sources, 'examples', check: true).stdout().split()
    name = source.substring(9, -2)
    test(name, executable(name, source, c_args: strict_args, dependencies: flashemu_dep),
         suite: 'unit', timeout: 300)
  endforeach
endif
