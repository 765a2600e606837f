pki_fixture = static_library('pki-fixture', 'fixture.c', 'faulty_key.c', dependencies: pki_dep)

foreach name : ['bundle', 'caches', 'cert', 'issue', 'keyring', 'trust']
  test('pki-' + name,
    executable('test_' + name, 'test_' + name + '.c', link_with: pki_fixture, dependencies: [pki_dep, sqlite]),
    suite: 'pki', protocol: 'tap', timeout: 180)
endforeach

gost_peers = executable('test_gost_peers', 'test_gost_peers.c', link_with: pki_fixture, dependencies: pki_dep)
foreach peer, suite : {'gnutls': 'pki', 'the_gost_engine': 'gost-engine'}
  test('pki-gost-with-' + peer, gost_peers, args: ['-p', '/test_certificates_pass_both_ways_with_' + peer],
    suite: suite, protocol: 'tap')
endforeach
