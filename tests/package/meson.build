# Each test_*.sh is a suite.
foreach script : run_command(list_files, 'test_*.sh', check: true).stdout().split()
  test(script.substring(5, -3), bash, args: files(script), env: tool_env, suite: 'package',
       protocol: 'tap', timeout: 900, priority: 1)
endforeach
