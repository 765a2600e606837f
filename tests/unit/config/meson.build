test('config', executable('test_config', 'test_config.c', dependencies: config_dep),
  suite: 'config', protocol: 'tap')
