test('compat', bash, args: files('test_compat.sh'), env: tool_env, suite: 'tools', protocol: 'tap',
     timeout: 600)
