test('config', executable('config_test', 'config_test.c', dependencies: config_dep),
  suite: 'config', protocol: 'tap')
