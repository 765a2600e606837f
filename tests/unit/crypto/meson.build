crypto_test_deps = [crypto_dep, glib]
crypto_test_support = static_library('crypto-test-support', 'support.c', dependencies: crypto_test_deps)

foreach name, suite : {
  'belt': 'crypto',
  'belt_hash': 'crypto',
  'bign': 'crypto',
  'curves': 'crypto',
  'dstu_kernels': 'crypto',
  'dstu_symmetric': 'crypto',
  'dstu4145': 'crypto',
  'dstu4145_curves': 'crypto',
  'gost2001': 'crypto',
  'gost2015': 'crypto',
  'gost28147': 'crypto',
  'gost3410': 'crypto',
  'gost_kernels': 'crypto',
  'keys': 'crypto',
  'sm': 'crypto',
  'streebog': 'crypto',
  'engine': 'gost-engine',
}
  program = executable('test_' + name, 'test_' + name + '.c', link_with: crypto_test_support,
    dependencies: crypto_test_deps)
  test('crypto-' + name, program, suite: suite, protocol: 'tap', timeout: 300)
endforeach

test('crypto-bign_identifiers',
  executable('test_bign_identifiers', 'test_bign_identifiers.c', link_with: crypto_test_support,
    dependencies: cms_dep),
  suite: 'crypto', protocol: 'tap')

test('crypto-sm_symmetric',
  executable('test_sm_symmetric', 'test_sm_symmetric.c', link_with: crypto_test_support,
    dependencies: crypto_test_deps, link_args: '-Wl,--wrap=cpu_has'),
  suite: 'crypto', protocol: 'tap')

test('crypto-module', executable('test_module', 'test_module.c', include_directories: root, dependencies: [openssl, glib]),
  env: {'MODULE': crypto_module.full_path(), 'OPENSSL_CONF': '/dev/null'}, depends: crypto_module,
  suite: ['crypto', 'module'], protocol: 'tap', timeout: 300)
