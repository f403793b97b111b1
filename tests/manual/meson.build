# These spend their time in other programs, so scripts/test does not repeat them under ASan.
test('examples', bash, args: [files('examples'), '--host'], env: tool_env, protocol: 'tap',
     timeout: 900, suite: ['tools', 'once'], depends: shared_lib)
test('examples_guest', bash, args: [files('examples'), '--guest'], env: tool_env, protocol: 'tap',
     timeout: 1200, suite: 'vm', priority: 1, depends: shared_lib)

# Each test_*.sh is a suite.
other_suites = {'help': 'vm', 'installing': 'package'}
foreach script : run_command(list_files, 'test_*.sh', check: true).stdout().split()
  name = script.substring(5, -3)
  test('manual_' + name, bash, args: files(script), env: tool_env, protocol: 'tap', timeout: 900,
       suite: other_suites.get(name, ['tools', 'once']),
       priority: name == 'installing' ? 1 : 0, depends: shared_lib)
endforeach
