pki_fixture = static_library('pki-fixture', 'fixture.c', 'faulty_key.c', dependencies: pki_dep)

foreach name : ['bundle', 'caches', 'cert', 'issue', 'keyring', 'trust']
  test('pki-' + name,
    executable('test_' + name, 'test_' + name + '.c', link_with: pki_fixture, dependencies: [pki_dep, sqlite]),
    suite: 'pki', protocol: 'tap', timeout: 180)
endforeach
